import { setTimeout as sleep } from 'node:timers/promises';
import express5 from 'express';
import express4 from 'express4';
import { describe, expect, it, vi } from 'vitest';
import { digestAuth, memoryStore, staticUsers } from '../../src/index.js';
import { login, send, sign } from '../helpers/client.js';
import { SECRET, fakeRequest, listen, makeAuth, shiftClock } from '../helpers/site.js';

describe.each([
  ['Express 5', express5],
  ['Express 4', express4],
])('stacked instances in %s', (_, express) => {
  async function stack(outer, inner, between = []) {
    const handler = vi.fn((req, res) => res.json({ ...req.digestAuth, body: req.body }));
    const port = await listen(express().use(makeAuth(outer), ...between, makeAuth(inner), handler));
    const { challenge } = await send(port);
    const status = async (changes) => (await send(port, { authorization: sign(challenge, changes) })).status;
    return { port, handler, status };
  }

  it('cost one login and one count', async () => {
    const store = memoryStore();
    const claim = vi.spyOn(store, 'claim');
    const { status, handler } = await stack({ store }, { store });
    expect(await status()).toBe(200);
    expect(claim).toHaveBeenCalledOnce();
    expect(await status()).toBe(401);
    expect(handler).toHaveBeenCalledOnce();
  });

  it('work with the defaults, and with one instance mounted twice', async () => {
    const make = () => digestAuth({ realm: 'staff', provider: staticUsers({ mara: 'secret' }) });
    const auth = make();
    const port = await listen(express().use(auth, auth, make(), (req, res) => res.end()));
    expect((await login(port)).status).toBe(200);
  });

  it('work with different secrets and encodings', async () => {
    const { status } = await stack({}, { secret: SECRET, nonceFormat: { encoding: 'base64url' } });
    expect(await status()).toBe(200);
  });

  it.each([
    ['provider', { provider: staticUsers({ kim: 'hunter2' }) }, 401],
    ['password', { provider: staticUsers({ mara: 'other' }) }, 401],
    ['require', { require: { users: ['kim'] } }, 403],
    ['algorithm', { algorithm: 'SHA-256' }, 401],
    ['realm', { realm: 'admins' }, 401],
    ['bindTo', { nonceFormat: { bindTo: () => 'a' } }, 500],
  ])('apply the %s of the second', async (_, inner, expected) => {
    const { status, handler } = await stack({}, inner);
    expect(await status()).toBe(expected);
    expect(handler).not.toHaveBeenCalled();
  });

  it.each([
    [{ nonceFormat: { bindTo: () => 'a' } }, { nonceFormat: { bindTo: () => 'a' } }],
    [{ nonceFormat: { bindTo: () => 'a' } }, {}],
  ])('work when the first binds its nonces', async (outer, inner) => {
    expect(await (await stack(outer, inner)).status()).toBe(200);
  });

  it('apply the count check, single use and shorter lifetime of the second', async () => {
    const counting = await stack({ ncCheck: false }, {});
    expect([await counting.status(), await counting.status()]).toEqual([200, 401]);
    const oneUse = await stack({}, { nonceLifetime: 0 });
    expect([await oneUse.status(), await oneUse.status({ nc: 2 })]).toEqual([200, 401]);
    const brief = await stack({}, { nonceLifetime: 10 });
    shiftClock(11_000);
    expect(await brief.status()).toBe(401);
    expect(brief.handler).not.toHaveBeenCalled();
  });

  it.each(['replay', 'stale'])('heed a shared store that says %s behind a local one', async (result) => {
    const store = { shared: true, claim: () => result, seen: () => true };
    const { status, handler } = await stack({}, { store, secret: SECRET });
    expect(await status()).toBe(401);
    expect(handler).not.toHaveBeenCalled();
  });

  it('claim once in a shared store, even with a local one in between', async () => {
    const claim = vi.fn(() => 'first');
    const shared = () => ({ store: { shared: true, claim, seen: () => true }, secret: SECRET });
    expect(await (await stack(shared(), shared(), [makeAuth()])).status()).toBe(200);
    expect(claim).toHaveBeenCalledOnce();
  });

  it('claim once in a memory store, even with another in between', async () => {
    const store = memoryStore();
    expect(await (await stack({ store }, { store }, [makeAuth()])).status()).toBe(200);
  });

  it('share an auth-int body that a parser has taken in between', async () => {
    const request = { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json' } };
    const roomy = await stack({ qop: 'auth-int' }, { qop: 'auth-int', bodyLimit: 7 }, [express.json()]);
    expect(JSON.parse((await login(roomy.port, request)).text).body).toEqual({ a: 1 });
    const tight = await stack({ qop: 'auth-int' }, { qop: 'auth-int', bodyLimit: 6 }, [express.json()]);
    expect((await login(tight.port, request)).status).toBe(413);
    expect(tight.handler).not.toHaveBeenCalled();
  });
});

it('does not carry a verdict over to another header on the same request object', async () => {
  const auth = makeAuth();
  const challenge = (await auth.verify(fakeRequest())).headers['WWW-Authenticate'];
  const req = fakeRequest(sign(challenge));
  expect((await auth.verify(req)).ok).toBe(true);
  req.headers.authorization = sign(challenge, { nonce: 'made-up' });
  expect((await auth.verify(req)).reason).toBe('stale');
});

it('leaves no user for respond and the hooks when a second instance refuses', async () => {
  const users = [];
  const note = (refusal, req) => users.push(req.digestAuth);
  const second = makeAuth({
    require: { users: ['kim'] },
    onFailure: note,
    respond: (refusal, req, res) => (note(refusal, req), res.end()),
  });
  expect((await login(await listen(express5().use(makeAuth(), second)))).status).toBe(403);
  expect(users).toEqual([undefined, undefined]);
});

describe('a used header that the first instance hands on', () => {
  const sharedStore = () => {
    const inner = memoryStore();
    return { store: { shared: true, claim: inner.claim.bind(inner), seen: () => false }, secret: SECRET };
  };

  it.each([
    ['on its own memory store', () => [{}, {}]],
    ["under ncCheck: 'header'", () => [{}, { ncCheck: 'header' }]],
    ["behind ncCheck: 'header'", () => [{ ncCheck: 'header' }, {}]],
    ['on a shared store', () => [{ secret: SECRET }, sharedStore()]],
    ['behind a shared store', () => [sharedStore(), { secret: SECRET }]],
    ['when both stores are shared', () => [sharedStore(), sharedStore()]],
  ])('is refused by a second %s', async (_, options) => {
    const [first, second] = options().map(makeAuth);
    await sleep(5);
    const authorization = sign((await first.verify(fakeRequest())).headers['WWW-Authenticate']);
    const through = async (req) => [(await first.verify(req)).reason, (await second.verify(req)).reason];
    expect(await through(fakeRequest(authorization))).toEqual([undefined, undefined]);
    expect(await through(fakeRequest(authorization))).toEqual(['replay', 'replay']);
  });

  it('is refused by the second, even if the first refused it before it came to the count', async () => {
    const first = makeAuth({ allowFrom: '192.0.2.1', respond: (refusal, req, res, next) => next() });
    const app = express5()
      .set('trust proxy', true)
      .use(first, makeAuth(), (req, res) => res.end());
    const port = await listen(app);
    const { status, authorization } = await login(port, { headers: { 'x-forwarded-for': '192.0.2.1' } });
    expect([status, (await send(port, { authorization })).status]).toEqual([200, 401]);
  });

  it('is refused by the second if only the first has seen it, or has forgotten it', async () => {
    for (const [second, size, reason] of [
      [{}, '1M', 'replay'],
      [sharedStore(), '1M', 'replay'],
      [{}, 384, 'stale'],
    ]) {
      const auths = [{ store: memoryStore({ size }) }, second].map((more) =>
        makeAuth({ secret: SECRET, ...more }),
      );
      await sleep(5);
      const answer = async () => sign((await auths[0].verify(fakeRequest())).headers['WWW-Authenticate']);
      const authorization = await answer();
      for (const header of [authorization, await answer()]) await auths[0].verify(fakeRequest(header));
      const req = fakeRequest(authorization);
      expect([(await auths[0].verify(req)).reason, (await auths[1].verify(req)).reason]).toEqual([
        reason,
        reason,
      ]);
    }
  });
});

it('refuses a header that the second instance has seen on a route of its own', async () => {
  const [first, second] = [0, 1].map(() => makeAuth({ secret: SECRET }));
  await sleep(5);
  const authorization = sign((await second.verify(fakeRequest())).headers['WWW-Authenticate']);
  expect((await second.verify(fakeRequest(authorization))).ok).toBe(true);
  const req = fakeRequest(authorization);
  expect([(await first.verify(req)).ok, (await second.verify(req)).reason]).toEqual([true, 'replay']);
});

it('passes a shared store that knows a nonce for which the first memory store is too young', async () => {
  const second = makeAuth({
    store: { shared: true, claim: () => 'first', seen: () => false },
    secret: SECRET,
  });
  const req = fakeRequest(sign((await second.verify(fakeRequest())).headers['WWW-Authenticate']));
  await sleep(5);
  const first = makeAuth({ secret: SECRET });
  expect([(await first.verify(req)).reason, (await second.verify(req)).ok]).toEqual(['stale', true]);
});

it('passes a second instance whose memory store is younger than the nonce', async () => {
  const first = makeAuth();
  const req = fakeRequest(sign((await first.verify(fakeRequest())).headers['WWW-Authenticate']));
  expect([(await first.verify(req)).ok, (await makeAuth().verify(req)).ok]).toEqual([true, true]);
});
