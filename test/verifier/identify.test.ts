import { createServer } from 'node:http';
import express from 'express';
import session from 'express-session';
import fc from 'fast-check';
import { Passport } from 'passport';
import { Strategy as LocalStrategy } from 'passport-local';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import request from 'supertest';
import { describe, expect, it, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { explain, forwardAuth, guardServer, memoryStore, staticUsers } from '../../src/index.js';
import { basic, login, send, sign } from '../helpers/client.js';
import { entry, ha1Of, tempFile } from '../helpers/files.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  listen,
  makeAuth,
  site,
  warnings,
} from '../helpers/site.js';
import { openSocket } from '../helpers/sockets.js';
import { spellingsOf } from '../helpers/spellings.js';
import { requestsOf, tablesOf, toLocations } from '../helpers/table-model.js';
import { only, provider, valid } from '../helpers/tables.js';

const greet = (req, res) => res.end(req.digestAuth?.username ?? '');
const sessions = () => session({ secret: 'for this test', resave: false, saveUninitialized: false });

/** Each gives the steps that restore a login, a route that makes one, and the `identify` that reads it. */
const LOGINS = {
  'express-session': () => ({
    steps: [sessions()],
    logIn: (req, res) => ((req.session.username = req.body.username), res.end()),
    identify: (req) => req.session?.username,
  }),
  Passport() {
    const passport = new Passport().use(new LocalStrategy((username, _, done) => done(null, { username })));
    passport.serializeUser((user, done) => done(null, user.username));
    passport.deserializeUser((username, done) => done(null, { username }));
    return {
      steps: [sessions(), passport.session()],
      logIn: [passport.authenticate('local'), (req, res) => res.end()],
      identify: (req) => req.user?.username,
    };
  },
};

/** Each puts `steps` and then `auth` in front of a greeting. */
const HOSTS = {
  'the middleware': (steps, auth) => express().use(steps, auth, greet),
  guardServer: (steps, auth) => guardServer(createServer(greet), auth, { before: steps }),
  'verify()': (steps, auth) =>
    express().use(steps, async (req, res) => {
      const outcome = await auth.verify(req);
      res.status(outcome.status ?? 200).set(outcome.headers);
      res.end(outcome.user?.username);
    }),
  forwardAuth: (steps, auth) => express().use(steps, forwardAuth(auth)),
};

describe.each(Object.keys(LOGINS))('with %s', (kind) => {
  it.each(Object.keys(HOSTS))('holds a session to the rules, through %s', async (host) => {
    const { steps, logIn, identify } = LOGINS[kind]();
    const loginPage = express().use(express.json(), steps).post('/', logIn);
    async function cookieOf(username) {
      const { headers } = await request(loginPage).post('/').send({ username, password: 'any' }).expect(200);
      return headers['set-cookie'][0].split(';')[0];
    }
    const locations = { '/admin': only('mara'), '/other': valid({ realm: 'other' }) };
    const port = await listen(HOSTS[host](steps, makeAuth({ identify, locations })));
    async function verdict(cookie, path) {
      const forwarded = { 'x-forwarded-method': 'GET', 'x-forwarded-uri': path, 'x-forwarded-for': '::1' };
      const headers = { cookie, ...(host === 'forwardAuth' && forwarded) };
      const reply = await send(port, { path, headers });
      return reply.status < 300 ? (reply.headers['x-user'] ?? reply.text) : reply.status;
    }
    const verdicts = (cookie) => Promise.all(['/a', '/admin', '/other'].map((path) => verdict(cookie, path)));

    expect(await verdicts(await cookieOf('mara'))).toEqual(['mara', 'mara', 401]);
    expect(await verdicts(await cookieOf('kim'))).toEqual(['kim', 403, 401]);
    expect(await verdicts(await cookieOf('nobody we know'))).toEqual([401, 401, 401]);
    expect(await verdicts('connect.sid=s%3Amade.up')).toEqual([401, 401, 401]);
  });
});

it('describes the user as the providers and the group file do, and marks the response private', async () => {
  const onSuccess = vi.fn();
  const app = await site({
    provider: ({ username }) => ({
      username: username.toLowerCase(),
      password: null,
      groups: ['a'],
      data: 7,
    }),
    groupFile: tempFile('b: mara\n'),
    algorithm: 'SHA-256',
    identify: async () => 'MARA',
    onSuccess,
  });
  const { user, headers } = await app.send();
  expect(user).toEqual({
    username: 'mara',
    realm: 'staff',
    algorithm: 'SHA-256',
    qop: 'none',
    groups: ['a', 'b'],
    data: 7,
    identified: true,
  });
  expect([onSuccess.mock.calls[0][0], headers['cache-control']]).toEqual([
    user,
    expect.stringMatching(/private/),
  ]);
});

it.each([undefined, null, false, ''])('sends the usual challenge for %j', async (value) => {
  expectRefused(await (await site({ identify: () => value })).send(), 401, 'missing');
});

it('refuses a user who is disabled, even if a later provider knows her', async () => {
  const file = tempFile(`mara:staff:!${ha1Of('mara')}\n${entry('kim')}\n`);
  const app = await site({ provider: [file, provider], identify: (req) => req.headers.cookie });
  expectRefused(await app.send({ headers: { cookie: 'mara' } }), 401, 'unknown-user');
  expectPassed(await app.send({ headers: { cookie: 'kim' } }), 'kim');
});

it('finds a user who has only the second hash on offer', async () => {
  warnings();
  const file = tempFile(`${entry('kim')}\n${entry('mara', 'secret', 'staff', 'SHA-256')}\n`);
  const app = await site({ provider: file, algorithm: ['MD5', 'SHA-256'], identify: () => 'mara' });
  expect((await app.send()).user).toMatchObject({ username: 'mara', algorithm: 'SHA-256' });
});

it.each([
  [{ username: 'mara', password: 'hush' }, /an object.*req\.user\?\.username/],
  [['mara'], /the result of identify/],
  [true, /as text/],
  [7, /as text/],
  [0, /as text/],
])('ends in an error that names the remedy for %j', async (value, message) => {
  const response = await (await site({ identify: () => value })).send();
  expectError(response, message);
  expect(response.errors[0]).toMatchObject({ code: 'DIGEST_AUTH_INVALID_RESULT' });
  expect(response.errors[0].message).not.toContain('hush');
});

it('lets nobody in if it throws or rejects', async () => {
  for (const identify of [() => JSON.parse('{'), () => Promise.reject(undefined)])
    expectError(await (await site({ identify })).send());
});

it('is refused at start-up if it is no function, or stands in a location', () => {
  expect(() => makeAuth({ identify: 'mara' })).toThrow(/identify must be a function/);
  expect(() => makeAuth({ locations: { '/a': valid({ identify: () => 'mara' }) } })).toThrow(/identify/);
});

it('leaves the verdict to a header of a scheme on offer', async () => {
  const identify = vi.fn(() => 'mara');
  const app = await site({ identify, basic: (req) => req.url === '/basic' });
  const challenge = await (await site()).challenge();
  expectRefused(await app.send({ authorization: sign(challenge, { password: 'x' }) }), 401, 'wrong-password');
  expectRefused(await app.send({ authorization: 'Digest nonsense' }), 400, 'malformed');
  expectPassed(await app.send({ path: '/basic', authorization: basic('kim:hunter2') }), 'kim');
  expect(identify).not.toHaveBeenCalled();

  for (const authorization of ['Bearer token', basic('kim:hunter2')])
    expectPassed(await app.send({ authorization }), 'mara');
});

it('does not mark a user who sent a digest', async () => {
  const { user } = await (await site({ identify: () => undefined })).login();
  expect([user.username, 'identified' in user]).toEqual(['mara', false]);
});

it('is asked once for a request, only where a login is needed, and never by explain()', async () => {
  const identify = vi.fn(() => 'mara');
  const auth = makeAuth({
    identify,
    locations: {
      '/open': { read: 'anyone' },
      '/shut': { require: 'nobody' },
      '/a/:b': valid({ nonceLifetime: 5 }),
      '/:a/b': valid({ nonceLifetime: 9 }),
    },
  });
  const port = await listen(express().use(auth, auth, greet));
  expect([(await send(port, { path: '/open' })).text, (await send(port, { path: '/shut' })).status]).toEqual([
    '',
    403,
  ]);
  expect((await explain(auth, { url: '/' })).status).toBe(401);
  expect(identify).not.toHaveBeenCalled();
  expect((await send(port, { path: '/a/b' })).text).toBe('mara');
  expect(identify).toHaveBeenCalledOnce();
});

it('asks anew about a plain object that the app fills for its next client', async () => {
  const auth = makeAuth({ identify: (req) => req.user });
  const plain = { method: 'GET', url: '/', headers: {}, user: 'mara' };
  expect((await auth.verify(plain)).ok).toBe(true);
  expect((await auth.verify(Object.assign(plain, { user: undefined }))).ok).toBe(false);
});

it('needs its own place in each of several instances', async () => {
  const identify = () => 'mara';
  const statusWith = async (second) =>
    (await send(await listen(express().use(makeAuth({ identify }), makeAuth(second), greet)))).status;
  expect([await statusWith({}), await statusWith({ identify })]).toEqual([401, 200]);
});

it('uses no nonce, store or throttle point, and sends no Authentication-Info', async () => {
  const [store, limiter] = [memoryStore(), new RateLimiterMemory({ points: 1, duration: 60 })];
  const spies = [vi.spyOn(store, 'claim'), vi.spyOn(limiter, 'get'), vi.spyOn(limiter, 'consume')];
  const identify = (req) => req.headers.cookie;
  const app = await site({ store, throttle: { limiter }, authInfo: true, qop: 'auth-int', identify });
  expectRefused(await app.send({ headers: { cookie: 'unknown' } }), 401, 'unknown-user');
  const response = await app.send({ method: 'POST', body: 'unsigned', headers: { cookie: 'mara' } });
  expectPassed(response);
  expect([response.headers['authentication-info'], spies.flatMap(({ mock }) => mock.calls)]).toEqual([
    undefined,
    [],
  ]);
});

it('keeps allowFrom', async () => {
  expectRefused(
    await (await site({ identify: () => 'mara', allowFrom: '10.0.0.0/8' })).send(),
    403,
    'forbidden',
  );
});

it("opens no WebSocket for another site's page", async () => {
  const server = guardServer(createServer(), makeAuth({ identify: () => 'mara' }));
  new WebSocketServer({ server }).on('connection', (ws, req) => ws.send(req.digestAuth.username));
  const port = await listen(server);
  const from = async (origin) => (await openSocket(port, { headers: { origin } })).status;
  expect([await from('http://127.0.0.1'), await from('https://other.test')]).toEqual([101, 403]);
});

it('does not speak for a location with other users, where Digest still works', async () => {
  warnings();
  const identify = vi.fn(() => 'mara');
  const locations = { '/theirs': valid({ provider: staticUsers({ mara: 'another' }) }) };
  const port = await listen(express().use(makeAuth({ identify, locations }), greet));
  for (const path of ['/theirs', '/a/../theirs']) expect((await send(port, { path })).status).toBe(401);
  expect((await login(port, { path: '/theirs', password: 'another' })).text).toBe('mara');
  expect(identify).not.toHaveBeenCalled();
});

it("gives a Digest login's verdict wherever the top-level users apply, and lets nobody in elsewhere", async () => {
  warnings();
  const users = ['ann', 'bob'];
  const names = [...users, 'a'];
  const asked = { ours: false, theirs: false };
  const recording = (whose) => (query) => {
    asked[query.realm === 'staff' ? whose : 'theirs'] = true;
    return users.includes(query.username) ? { password: 'secret' } : undefined;
  };
  const theirs = recording('theirs');
  const tables = tablesOf(users, names, {
    webdav: fc.boolean(),
    realm: fc.constantFrom(...Array(6).fill(undefined), 'other'),
    provider: fc.constantFrom(...Array(6).fill(undefined), theirs),
    allowFrom: fc.constantFrom(...Array(8).fill(undefined), '10.0.0.0/8'),
  });
  const requests = requestsOf([...users, 'unknown'], names, [
    'GET',
    'PUT',
    'DELETE',
    'COPY',
    'PROPFIND',
  ]).chain((one) =>
    fc
      .oneof({ weight: 4, arbitrary: fc.constant(`/${one.path.join('/')}`) }, spellingsOf(names))
      .map((url) => ({ ...one, url })),
  );
  const summary = ({ ok, status, reason, location, rule, user, private: isPrivate }) => [
    ...[ok, status, reason, location, rule, isPrivate],
    ...[user?.username, user?.realm],
  ];

  const seen = new Set();
  const property = fc.asyncProperty(tables, fc.array(requests, { minLength: 20 }), async (table, all) => {
    let auth;
    try {
      auth = makeAuth({
        provider: recording('ours'),
        locations: toLocations(table),
        identify: (req) => req.user,
      });
    } catch {
      fc.pre(false); // Some tables are refused at start-up.
    }
    for (const { user, method, url, destination, depth } of all) {
      const headers = { host: 'site.test', destination: `/${destination.join('/')}`, depth };
      if (method !== 'COPY') delete headers.destination;
      const ask = (more) => auth.verify({ method, url, headers, ...more }, { address: '192.0.2.1' });
      asked.theirs = false;
      const asStranger = await ask();
      let withDigest = asStranger;
      if (user && asStranger.status === 401) {
        const authorization = sign(asStranger.headers['WWW-Authenticate'], {
          username: user,
          method,
          uri: url,
        });
        withDigest = await ask({ headers: { ...headers, authorization } });
      }
      const identified = await ask({ user });
      if (asked.theirs) expect(summary(identified)).toEqual(summary(asStranger));
      // The first login refuses an unknown name, so it does not show whether there is a second with other users.
      else if (user === 'unknown')
        expect([identified.ok, identified.status]).toEqual([withDigest.ok, withDigest.status]);
      else expect(summary(identified)).toEqual(summary(withDigest));
      if (user) seen.add(asked.theirs ? 'theirs' : (identified.rule ?? identified.reason ?? 'ok'));
    }
  });
  await fc.assert(property, { seed: 7616, numRuns: Number(process.env.RUNS ?? 100) });
  expect([...seen]).toEqual(
    expect.arrayContaining(['ok', 'read', 'write', 'allowFrom', 'unknown-user', 'theirs']),
  );
});
