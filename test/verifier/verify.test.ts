import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { memoryStore } from '../../src/index.js';
import { hash, readParams, sign } from '../helpers/client.js';
import { fixture, ha1Of } from '../helpers/files.js';
import * as helpers from '../helpers/site.js';
import {
  SECRET,
  VIEWS,
  expectError,
  expectPassed,
  expectRefused,
  headerOf,
  hurryDeadline,
  shiftClock,
} from '../helpers/site.js';

const ALGORITHMS = ['MD5', 'SHA-256', 'SHA-512-256'].flatMap((name) => [name, `${name}-sess`]);

describe.each(Object.keys(VIEWS))('through the %s view', (view) => {
  const site = (options?) => helpers.site(options, view);
  const session = (options?) => helpers.session(options, view);

  describe('a right login', () => {
    it.each(ALGORITHMS.flatMap((algorithm) => ['auth', 'auth-int'].map((qop) => [algorithm, qop])))(
      'passes with %s and %s, and a wrong password does not',
      async (algorithm, qop) => {
        const { answer } = await session({ algorithm, qop });
        expect((await answer()).user).toStrictEqual({
          username: 'mara',
          realm: 'staff',
          algorithm,
          qop,
          groups: [],
        });
        expectPassed(await answer({ nc: 2, cnonce: 'another' }));
        expectRefused(await answer({ nc: 3, password: 'Secret' }), 401, 'wrong-password');
      },
    );

    it('passes under RFC 2069', async () => {
      const { answer } = await session({ qop: 'none' });
      expect((await answer({ algorithm: undefined })).user.qop).toBe('none');
      expectRefused(await answer({ password: 'x' }), 401, 'wrong-password');
    });

    it('takes names in any letter case, and hashes qop as sent', async () => {
      const { answer } = await session();
      expect((await answer({ algorithm: 'md5', qop: 'AUTH' })).user).toMatchObject({
        algorithm: 'MD5',
        qop: 'auth',
      });
    });

    it('hashes bytes outside ASCII as they were sent', async () => {
      const { answer } = await session();
      expectPassed(await answer({ cnonce: '\xff\xe9' }));
    });

    it.each([
      ['zoë', 'pässword', undefined],
      ['zoë', 'pässword', { username: '"zo\xeb"' }],
      ['zoë', 'pässword', { username: undefined, 'username*': "UTF-8''zo%C3%AB" }],
      ['LAB\\kim', 'secret', undefined],
      ['LAB\\kim', 'secret', { username: '"LAB\\kim"' }],
    ])('passes for %s (%s) sent as %j', async (username, password, send) => {
      const app = await site({ provider: fixture('users.htdigest') });
      expectPassed(await app.login({ username, password, send }), username);
    });

    it('passes with a hashed or a plain name when userhash is offered', async () => {
      const app = await site({ userhash: true, algorithm: 'SHA-256' });
      expectPassed(await app.login({ hashName: true }));
      expectPassed(await app.login());
      expectRefused(await app.login({ hashName: true, username: 'nobody' }), 401, 'unknown-user');
    });
  });

  describe('the header', () => {
    it.each([undefined, 'Basic bWFyYTpzZWNyZXQ=', 'Bearer x'])(
      'asks for a login when it is %s',
      async (authorization) => {
        expectRefused(await (await site()).send({ authorization }), 401, 'missing');
      },
    );

    it('answers 400 with the fault when it does not parse', async () => {
      const response = await (await site()).login({ send: { nc: undefined } });
      expectRefused(response, 400, 'malformed');
      expect(response.text).toMatch('needs an nc');
    });

    it.each([
      [{}, { realm: 'guests' }, 'realm'],
      [{}, { realm: 'Staff' }, 'realm'],
      [{}, { algorithm: 'SHA-256' }, 'algorithm'],
      [{}, { algorithm: 'MD5-sess' }, 'algorithm'],
      [{}, { send: { algorithm: 'SHA-1' } }, 'algorithm'],
      [{ algorithm: 'SHA-256' }, { algorithm: 'MD5' }, 'algorithm'],
      [{ algorithm: 'SHA-256' }, { algorithm: undefined }, 'algorithm'],
      [{}, { qop: undefined }, 'qop'],
      [{}, { send: { qop: '""' } }, 'qop'],
      [{ qop: 'none' }, { qop: 'auth', send: { qop: '""' } }, 'qop'],
      [{}, { qop: 'auth-int' }, 'qop'],
      [{ qop: 'auth-int' }, { qop: 'auth' }, 'qop'],
      [{ qop: 'none' }, { qop: 'auth' }, 'qop'],
      [{ qop: 'none' }, { qop: 'none' }, 'qop'],
      [{}, { hashName: true }, 'userhash'],
    ])('with %j, refuses the answer %j as not offered', async (options, changes, parameter) => {
      const response = await (await site(options)).login(changes);
      expectRefused(response, 401, 'unsupported');
      expect(response.text).toMatch(`The ${parameter} `);
    });
  });

  describe('the uri', () => {
    it.each(['/list?ids=1,2&x=a=b', '/my%20docs/'])('passes %s', async (path) => {
      expectPassed(await (await site()).login({ path }));
    });

    it('passes an absolute uri on this host alone', async () => {
      const app = await site();
      expectPassed(await app.login({ path: '/a', uri: `http://127.0.0.1:${app.port}/a` }));
      expectRefused(await app.login({ path: '/a', uri: 'http://other.test/a' }), 400, 'uri-mismatch');
    });

    it('refuses a header that was signed for another path or method', async () => {
      const { app, challenge } = await session();
      const authorization = sign(challenge, { uri: '/public' });
      expectRefused(await app.send({ path: '/admin', authorization }), 400, 'uri-mismatch');
      expectRefused(
        await app.send({ path: '/public', method: 'DELETE', authorization }),
        401,
        'wrong-password',
      );
      const relabelled = sign(challenge, { uri: '/public', send: { uri: '"/admin"' } });
      expectRefused(await app.send({ path: '/admin', authorization: relabelled }), 401, 'wrong-password');
    });

    it('names requestUri behind a proxy that strips /app, and passes with it', async () => {
      const request = { path: '/report', uri: '/app/report' };
      const response = await (await site()).login(request);
      expectRefused(response, 400, 'uri-mismatch');
      expect(response.text).toMatch(/requestUri.*queryStringHack/);
      expectPassed(
        await (
          await site({ requestUri: (req) => `/app${new URL(req.url, 'http://a.test').pathname}` })
        ).login(request),
      );
    });

    it.each([{}, { ncCheck: false }, { qop: 'none' }])(
      'answers 401 to a header repeated after a redirect, with %j',
      async (options) => {
        const app = await site(options);
        const { authorization } = await app.login({ path: '/old' });
        expectRefused(await app.send({ path: '/new', authorization }), 401, 'uri-mismatch');
      },
    );

    it('answers 400 to a wrong uri on a made-up nonce', async () => {
      expectRefused(await (await site()).login({ uri: '/x', nonce: 'made-up' }), 400, 'uri-mismatch');
    });

    const dropped = { path: '/find?q=1', uri: '/find', headers: { 'user-agent': 'Mozilla/4.0 (MSIE 6.0)' } };

    it.each([true, /MSIE/g, (req) => req.method === 'GET'])(
      'excuses only a dropped query with %s',
      async (hack) => {
        const app = await site({ queryStringHack: hack });
        expectPassed(await app.login(dropped));
        expectPassed(await app.login(dropped));
        for (const uri of ['/other', '/find?q=2'])
          expectRefused(await app.login({ ...dropped, uri }), 400, 'uri-mismatch');
      },
    );

    it.each([undefined, false, /Opera/, () => 'yes'])('refuses a dropped query with %s', async (hack) => {
      expectRefused(await (await site({ queryStringHack: hack })).login(dropped), 400, 'uri-mismatch');
    });
  });

  describe('the user and the digest', () => {
    it('answers an unknown user exactly as a wrong password', async () => {
      const app = await site();
      const unknown = await app.login({ username: 'nobody' });
      const wrong = await app.login({ password: 'wrong' });
      expectRefused(unknown, 401, 'unknown-user');
      expectRefused(wrong, 401, 'wrong-password');
      const onWire = ({ text, headers }) =>
        JSON.stringify([text, { ...headers, date: '' }]).replace(/\w{64}/, '');
      expect(onWire(unknown)).toBe(onWire(wrong));
      expect([unknown.refusal.username, wrong.refusal.username]).toEqual(['nobody', 'mara']);
    });

    it.each([
      { ha1: 'undefined' },
      { ha1: '' },
      { ha1: '0'.repeat(32) },
      { password: 'undefined' },
      { password: '' },
    ])('refuses an unknown user whose digest comes from %j', async (changes) => {
      expectRefused(await (await site()).login({ username: 'nobody', ...changes }), 401, 'unknown-user');
    });

    it.each(['', '__proto__', 'constructor'])('does not know the user %j', async (username) => {
      expectRefused(await (await site()).login({ username }), 401, 'unknown-user');
    });

    it('does not ask a provider about an empty name', async () => {
      const app = await site({ provider: () => ({ password: 'secret' }) });
      expectRefused(await app.login({ username: '' }), 401, 'unknown-user');
    });

    it('keeps the realms of one user apart', async () => {
      const provider = fixture('users.htdigest');
      const app = await site({ provider });
      expectRefused(await app.login({ password: 'guest pass' }), 401, 'wrong-password');
      expectRefused(await app.login({ ha1: ha1Of('mara', 'guest pass', 'guests') }), 401, 'wrong-password');
      expectPassed(await (await site({ provider, realm: 'guests' })).login({ password: 'guest pass' }));
    });

    it('refuses a right digest that is cut short or padded', async () => {
      const { app, challenge } = await session();
      const { response } = readParams(sign(challenge));
      for (const changed of [response.slice(0, 31), `${response}0`]) {
        const authorization = sign(challenge, { send: { response: changed } });
        expectRefused(await app.send({ authorization }), 401, 'wrong-password');
      }
      expectPassed(
        await app.send({ authorization: sign(challenge, { send: { response: response.toUpperCase() } }) }),
      );
    });

    it('stores nothing and spends no count without a right digest', async () => {
      const store = memoryStore();
      const claim = vi.spyOn(store, 'claim');
      const { answer } = await session({ store });
      for (const changes of [
        { password: 'x' },
        { username: 'x' },
        { uri: '/x' },
        { nonce: 'x' },
        { realm: 'x' },
      ]) {
        expect((await answer(changes)).ran).toBe(false);
      }
      expect(claim).not.toHaveBeenCalled();
      expectPassed(await answer());
    });
  });

  describe('the nonce', () => {
    it('calls a right digest on a made-up nonce stale', async () => {
      expectRefused(await (await site()).login({ nonce: hash('SHA-256', 'made up') }), 401, 'stale');
    });

    it('expires it after 300 s, and says so only to a right digest', async () => {
      const { app, answer } = await session();
      shiftClock(295_000);
      expectPassed(await answer());
      shiftClock(6000);
      expectRefused(await answer({ nc: 2, password: 'wrong' }), 401, 'wrong-password');
      const stale = await answer({ nc: 2 });
      expectRefused(stale, 401, 'stale');
      expectPassed(await app.send({ authorization: sign(stale.challenge) }));
    });

    it('never expires it with a negative lifetime', async () => {
      const { answer } = await session({ nonceLifetime: -1 });
      shiftClock(10 * 365 * 86_400_000);
      expectPassed(await answer());
      expectRefused(await answer(), 401, 'replay');
    });

    it('judges its age at arrival, not after a slow provider', async () => {
      const provider = async () => (shiftClock(20_000), { password: 'secret' });
      expectPassed(await (await site({ provider, nonceLifetime: 10 })).login());
    });

    it.each([
      [10, 1000],
      [1000, 10],
    ])(
      'applies the shorter lifetime when one instance has %i s and another %i s',
      async (issuing, checking) => {
        const store = memoryStore();
        const challenge = await (await site({ store, nonceLifetime: issuing })).challenge();
        const other = await site({ store, nonceLifetime: checking });
        expectPassed(await other.send({ authorization: sign(challenge) }));
        shiftClock(11_000);
        expectRefused(await other.send({ authorization: sign(challenge, { nc: 2 }) }), 401, 'stale');
      },
    );

    it('refuses the nonce of another realm or secret, even one that the shared store knows', async () => {
      const store = memoryStore();
      const { nonce } = readParams((await (await site({ store })).login()).authorization);
      for (const options of [{ realm: 'guests' }, { secret: SECRET }]) {
        expectRefused(await (await site({ store, ...options })).login({ nonce, nc: 2 }), 401, 'stale');
      }
    });

    it('ties it to what bindTo returns, on later uses too', async () => {
      const app = await site({ nonceFormat: { bindTo: (req) => headerOf(req, 'x-device') } });
      const challenge = await app.challenge({ headers: { 'x-device': 'a' } });
      const from = (device, nc) =>
        app.send({ authorization: sign(challenge, { nc }), headers: { 'x-device': device } });
      expectRefused(await from('b', 1), 401, 'stale');
      expectPassed(await from('a', 1));
      expectRefused(await from('b', 2), 401, 'stale');
      expectError(await app.send(), 'bindTo must be a string');
    });
  });

  describe('the count', () => {
    it.each([[[1, 3, 2]], [[0, 1]], [[0x500, 0x501]], [[300, 172]], [['00000099', '00000100']]])(
      'passes the counts %j',
      async (counts) => {
        const { answer } = await session();
        for (const nc of counts) expectPassed(await answer({ nc }));
      },
    );

    it('refuses a count the second time, however it is spelled', async () => {
      const { answer } = await session();
      expectPassed(await answer({ nc: 0x2a }));
      for (const changes of [{ nc: 0x2a }, { nc: '0000002A' }, { nc: '2a' }, { nc: 0x2a, cnonce: 'other' }]) {
        expectRefused(await answer(changes), 401, 'replay');
      }
      expectPassed(await answer({ nc: 0x20 }));
      expectRefused(await answer({ nc: 0x20 }), 401, 'replay');
    });

    it('calls a count that is too old for the window stale', async () => {
      const { answer } = await session();
      expectPassed(await answer({ nc: 1000 }));
      expectRefused(await answer({ nc: 1 }), 401, 'stale');
    });

    it('passes one of twenty copies sent at once', async () => {
      const { answer } = await session({ provider: () => sleep(20, { password: 'secret' }) });
      const responses = await Promise.all(Array.from({ length: 20 }, () => answer()));
      expect(responses.filter(({ ran }) => ran)).toHaveLength(1);
    });

    it('refuses a used header after a restart with the same secret', async () => {
      const { authorization } = await (await site({ secret: SECRET })).login();
      const restarted = await site({ secret: SECRET });
      expectRefused(await restarted.send({ authorization }), 401, 'stale');
      expectPassed(await restarted.login());
    });

    it.each([{ ncCheck: false }, { qop: 'none' }])('does not stop a replay with %j', async (options) => {
      const { answer } = await session(options);
      expectPassed(await answer());
      expectPassed(await answer());
    });

    it.each([{}, { ncCheck: false }, { qop: 'none' }])(
      'allows one use with lifetime 0 and %j',
      async (options) => {
        const { app, answer } = await session({ nonceLifetime: 0, ...options });
        const unused = await app.challenge();
        shiftClock(295_000);
        expectPassed(await answer());
        expectRefused(await answer(), 401, 'replay');
        expectRefused(await answer({ nc: 2 }), 401, 'replay');
        shiftClock(6000);
        expectRefused(await app.send({ authorization: sign(unused) }), 401, 'stale');
      },
    );

    it.each([
      [0, 300],
      [300, 0],
    ])('allows one use when the issuer has lifetime %i and the checker %i', async (issuing, checking) => {
      const store = memoryStore();
      const challenge = await (await site({ store, nonceLifetime: issuing })).challenge();
      const other = await site({ store, nonceLifetime: checking });
      expectPassed(await other.send({ authorization: sign(challenge) }));
      expectRefused(await other.send({ authorization: sign(challenge, { nc: 2 }) }), 401, 'replay');
    });

    const storeThat = (claim) => ({ shared: false, claim, seen: claim });

    it.each([
      ['throws', () => JSON.parse('{'), /JSON/],
      ['rejects', () => Promise.reject(new Error('down')), /down/],
      ['answers true', () => true, /must answer/],
      ['answers nothing', async () => {}, /must answer/],
      ['never answers', () => new Promise(() => {}), /within 2 s/],
    ])('ends in an error when the store %s', async (_, claim, message) => {
      hurryDeadline();
      expectError(await (await site({ store: storeThat(claim) })).login(), message);
    });

    it('ends in an error when the store never says whether it has seen a nonce', async () => {
      hurryDeadline();
      const app = await site({ store: storeThat(() => new Promise(() => {})) });
      expectError(await app.login({ uri: '/other' }), /within 2 s/);
    });
  });
});
