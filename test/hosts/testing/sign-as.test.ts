import connect from 'connect';
import express5 from 'express';
import express4 from 'express4';
import superagent from 'superagent';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { signAs } from '../../../src/testing.js';
import { readParams, sign } from '../../helpers/client.js';
import { listen, makeAuth, shiftClock } from '../../helpers/site.js';

const MARA = { username: 'mara', password: 'secret' };
const echo = (req, res) => res.end(`${req.digestAuth?.username} ${req.method} ${req.url}`);
const appWith = (options?) => express5().use(makeAuth(options), echo);
const maraOf = (app) => signAs(request(app).get('/'), MARA);

describe.each([
  ['Express 5', express5],
  ['Express 4', express4],
  ['Connect', connect],
])('on %s', (_, host) => {
  it('signs each request for its real method and target', async () => {
    const app = host().use(makeAuth()).use(echo);
    const mara = await maraOf(app);
    const texts = [
      await request(app).post('/notes').query({ tag: 'a b' }).send({ text: 'hi' }).use(mara),
      await request(app).delete('/zoë?a=1').use(mara).query({ b: 2 }),
      await request(app).put('/upload').use(mara).attach('file', Buffer.from('bytes'), 'a.txt'),
      await request.agent(app).use(mara).get('/me'),
    ].map(({ text }) => text);
    expect(texts).toEqual([
      'mara POST /notes?tag=a%20b',
      'mara DELETE /zo%C3%AB?a=1&b=2',
      'mara PUT /upload',
      'mara GET /me',
    ]);
  });
});

it('sends what an independent client would, with the next count each time', async () => {
  const app = express5().use(makeAuth({ algorithm: 'SHA-256' }), (req, res) =>
    res.send(req.headers.authorization),
  );
  const probe = await request(app).get('/');
  const mara = await signAs(Promise.resolve(probe), MARA);
  for (const nc of [1, 2]) {
    const { response, cnonce } = readParams((await request(app).get('/a').use(mara)).text);
    expect(response).toBe(
      readParams(sign(probe.headers['www-authenticate'], { uri: '/a', nc, cnonce })).response,
    );
  }
});

it.each([
  { qop: 'none', ncCheck: 'header' },
  { userhash: true },
  { algorithm: 'MD5-sess' },
  { qop: ['auth-int', 'auth'] },
])('signs parallel requests under %j', async (options) => {
  const app = appWith(options);
  const mara = await maraOf(app);
  const replies = await Promise.all([1, 2, 3].map((i) => request(app).post(`/${i}`).send('a').use(mara)));
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 200]);
});

it('leaves an Authorization that the test has set alone', async () => {
  const app = appWith();
  const mara = await maraOf(app);
  const before = await request(app).get('/').set('Authorization', 'Bearer a').use(mara);
  const after = await request(app).get('/').use(mara).auth('kim', 'basic');
  expect([before.status, after.status]).toEqual([401, 401]);
});

it('signs a redirect anew, but not one to another host or back from it', async () => {
  const seen = [];
  const app = express5().use(makeAuth(), (req, res) =>
    req.query.to ? res.redirect(req.query.to) : echo(req, res),
  );
  const home = `http://127.0.0.1:${await listen(app)}`;
  const away = await listen((req, res) => {
    seen.push(req.headers.authorization);
    res.writeHead(302, { location: `${home}/back` }).end();
  });
  const mara = await maraOf(home);
  const follow = (to) => request(home).get('/').query({ to }).redirects(2).use(mara);
  expect((await follow('/next')).text).toBe('mara GET /next');
  expect([(await follow(`http://127.0.0.1:${away}/`)).status, seen]).toEqual([401, [undefined]]);
});

it('takes up the nonce of a later challenge, and repeats no request', async () => {
  const app = appWith();
  const mara = await maraOf(app);
  shiftClock(301_000);
  expect((await request(app).get('/').use(mara).expect(401)).headers['www-authenticate']).toMatch(
    'stale=true',
  );
  await request(app).get('/').use(mara).expect(200);
});

it('takes up a nextnonce', async () => {
  const app = appWith({ nonceLifetime: 0 });
  const mara = await maraOf(app);
  for (let i = 0; i < 3; i++) expect((await request(app).get('/').use(mara)).status).toBe(200);
});

it('keeps its login after a challenge from another realm', async () => {
  const app = appWith({ locations: { '/other': { realm: 'other', require: 'valid-user' } } });
  const mara = await maraOf(app);
  await request(app).get('/other').use(mara).expect(401);
  expect((await request(app).get('/').use(mara)).status).toBe(200);
});

it('works with plain superagent, which rejects on a 401', async () => {
  const url = `http://127.0.0.1:${await listen(appWith())}/a`;
  const mara = await signAs(superagent.get(url), MARA);
  expect((await superagent.get(url).buffer().use(mara)).text).toBe('mara GET /a');
});

it.each([
  ['an open route', () => signAs(request(echo).get('/'), MARA), /status 200 and no Digest challenge/],
  ['an app in place of a request', () => signAs(appWith(), MARA), /probe must be a request/],
  ['no password', () => signAs(Promise.resolve(), { username: 'mara' }), /password must be text/],
  ['auth-int alone', () => maraOf(appWith({ qop: 'auth-int' })), /answerChallenge/],
])('rejects %s with a message that says so', async (_, attempt, message) => {
  await expect(attempt()).rejects.toThrow(message);
});
