// The tests of app.ts. Run them with: npx vitest run
import type { Express } from 'express';
import { signAs } from 'express-digest-auth/testing';
import { pino } from 'pino';
import request from 'supertest';
import { beforeEach, expect, test } from 'vitest';
import { makeApp } from './app.js';
import { Users } from './users.js';

let users: Users;
let app: Express;

beforeEach(async () => {
  users = new Users();
  await users.add({ username: 'mara', role: 'admin', digestKey: 'secret' });
  await users.add({ username: 'kim', role: 'member', password: 'hunter2' });
  app = makeApp(users, pino({ enabled: false }), 'for the tests alone');
  return () => users.db.close();
});

test('a script signs its requests', async () => {
  const mara = await signAs(request(app).get('/me'), { username: 'mara', password: 'secret' });

  await request(app).post('/notes').send({ text: 'hi' }).use(mara).expect(201);
  const { body } = (await request(app).get('/admin/notes').use(mara)) as { body: unknown };
  expect(body).toEqual([{ by: 'mara', text: 'hi' }]);
});

test('a person with a session meets the same rules, until she is disabled', async () => {
  const kim = request.agent(app);
  await kim.post('/login').send({ username: 'kim', password: 'hunter2' }).expect(204);

  await kim.get('/me').expect(200, { greeting: 'Hello, kim' });
  await kim.get('/admin/notes').expect(403, { error: 'Access is forbidden.' });
  users.db.run("UPDATE users SET disabled = 1 WHERE username = 'kim'");
  expect((await kim.get('/me')).status).toBe(401);
});

test('a stranger gets a challenge', async () => {
  const { headers } = await request(app).get('/notes').expect(401, { error: 'Authentication is required.' });
  expect(headers['www-authenticate']).toMatch(/^Digest realm="notes"/);
});

test.for([
  { username: 'mara', password: 'guess' },
  { username: 'kim', password: 'hunter2' }, // She has no Digest key.
])('$username cannot sign with $password', async (credentials) => {
  const signed = await signAs(request(app).get('/me'), credentials);
  expect((await request(app).get('/me').use(signed)).status).toBe(401);
});
