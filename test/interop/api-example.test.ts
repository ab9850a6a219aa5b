// examples/api as a running server. It has tests of its own, and strangers.test.ts walks it.
import { Writable } from 'node:stream';
import { pino } from 'pino';
import request from 'supertest';
import { expect, it, onTestFinished } from 'vitest';
import { makeApp } from '../../examples/api/app.js';
import { Users } from '../../examples/api/users.js';
import { login, readParams } from '../helpers/client.js';
import { listen } from '../helpers/site.js';

async function start() {
  const users = new Users();
  onTestFinished(() => void (users.db.isOpen && users.db.close()));
  await users.add({ username: 'mara', role: 'admin', digestKey: 'secret' });
  await users.add({ username: 'kim', role: 'member', password: 'hunter2' });
  let log = '';
  const logger = pino(new Writable({ write: (line, _, done) => ((log += line), done()) }));
  const port = await listen(makeApp(users, logger, 'for this test'));
  return { users, port, log: () => log, agent: () => request.agent(`http://127.0.0.1:${port}`) };
}

it('logs who was refused and why, but no header, cookie or password', async () => {
  const { port, log, agent } = await start();
  const kim = agent();
  await kim.post('/login').type('json').send('{"password":"hunter2",').expect(400, { error: 'Bad Request' });
  const { headers } = await kim.post('/login').send({ username: 'KIM', password: 'hunter2' }).expect(204);
  await kim.get('/admin/notes').expect(403);
  await login(port, { path: '/me', username: 'hunter2' });
  const { authorization } = await login(port, { path: '/me' });

  await expect.poll(log).toContain('"user":"mara"');
  expect(log()).toContain('"reason":"forbidden","user":"kim","location":"/admin","rule":"require"');
  const sessionId = /s%3A([\w-]+)/.exec(headers['set-cookie'][0])[1];
  for (const secret of ['uthorization', 'hunter2', sessionId, readParams(authorization).response])
    expect(log()).not.toContain(secret);
});

it('gives a session for the right password alone, and ends it at the logout', async () => {
  const kim = (await start()).agent();
  for (const body of [
    {},
    { username: 'kim', password: 'guess' },
    { username: 'kim', password: ['hunter2'] },
    { username: 'mara', password: '' },
    { username: 'mara', password: 'secret' },
  ])
    await kim.post('/login').send(body).expect(403);
  await kim.get('/me').expect(401);
  await kim.post('/login').send({ username: 'kim', password: 'hunter2' }).expect(204);
  await kim.post('/notes').type('form').send({ text: 'from another site' }).expect(400);
  await kim.delete('/session').expect(204);
  expect((await kim.get('/me')).status).toBe(401);
});

it('answers a failing database with a plain 500, and logs the cause', async () => {
  const { users, port, log } = await start();
  users.db.close();
  expect(await login(port, { path: '/me' })).toMatchObject({
    status: 500,
    text: '{"error":"Internal Server Error"}',
  });
  await expect.poll(log).toContain('closed');
});
