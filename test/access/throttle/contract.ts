// What `throttle` must do with every limiter.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, onTestFinished, vi } from 'vitest';
import { staticUsers } from '../../../src/index.js';
import { basic, sign } from '../../helpers/client.js';
import { expectPassed, expectRefused, session, shiftClock } from '../../helpers/site.js';

export const FIVE = { points: 5, duration: 60 };
export const KEY = '127.0.0.1';
const slow = () => sleep(20, { password: 'secret' });
const count = (statuses, status) => statuses.filter((each) => each === status).length;

/** `makeLimiter` gets the test's context, and settings beside FIVE. */
export function limiterContract(makeLimiter) {
  async function start(context, options?, settings?) {
    const limiter = await makeLimiter(context, settings);
    return { limiter, ...(await session({ throttle: { limiter }, basic: () => true, ...options })) };
  }

  it('answers five guesses in turn, and a success does not clear the count', async (context) => {
    const { app, answer } = await start(context);
    for (const nc of [1, 2]) {
      expectRefused(await answer({ password: 'x' }), 401, 'wrong-password');
      expectRefused(await answer({ username: 'x' }), 401, 'unknown-user');
      expectPassed(await answer({ nc }));
    }
    expectRefused(await app.send({ authorization: basic('mara:x') }), 401, 'wrong-password');
    expectRefused(await answer({ nc: 3 }), 429, 'forbidden');
  });

  it.for([{}, { blockDuration: 600 }])(
    'tells a blocked client nothing, with %j',
    async (settings, context) => {
      const provider = vi.fn(staticUsers({ mara: 'secret' }));
      const { app, answer } = await start(context, { provider }, settings);
      for (let i = 0; i < 5; i++) await answer({ password: 'x' });
      const responses = await Promise.all([
        ...[{}, { password: 'x' }, { username: 'x' }, { nonce: 'made-up' }].map(answer),
        ...['mara:secret', 'mara:x'].map((pair) => app.send({ authorization: basic(pair) })),
      ]);
      for (const { text, headers, ...response } of responses) {
        expectRefused(response, 429, 'forbidden');
        expect([text, Object.keys(headers)]).toEqual([responses[0].text, Object.keys(responses[0].headers)]);
        expect(Number(headers['retry-after'])).toBeCloseTo(settings.blockDuration ?? 60, -1);
      }
      expect(provider).toHaveBeenCalledTimes(5);
    },
  );

  it.for([
    ['a right guess', (challenge) => sign(challenge)],
    ['a right guess on a made-up nonce', (challenge) => sign(challenge, { nonce: 'made-up' })],
    ['a right Basic guess', () => basic('mara:secret')],
  ])('hides %s behind 200 that are pipelined, with a slow provider', async ([, right], context) => {
    const { app, challenge } = await start(context, { provider: slow, onFailure: undefined });
    const guesses = Array.from({ length: 200 }, (_, i) =>
      i % 2 ? basic(`mara:${i}`) : sign(challenge, { password: `${i}` }),
    );
    const socket = connect(app.port, '127.0.0.1');
    onTestFinished(() => socket.destroy());
    let output = '';
    socket.on('data', (chunk) => (output += chunk));
    socket.write(
      guesses
        .toSpliced(5, 0, right(challenge))
        .map((header) => `GET / HTTP/1.1\r\nHost: a\r\nAuthorization: ${header}\r\n\r\n`)
        .join(''),
    );
    const statuses = () => output.match(/(?<=HTTP\/1.1 )\d+/g) ?? [];
    while (statuses().length < 201) await once(socket, 'data');
    expect(statuses()).toEqual([...Array(5).fill('401'), ...Array(196).fill('429')]);
  });

  it('answers five of 30 guesses in parallel', async (context) => {
    const { answer } = await start(context, { provider: slow });
    const statuses = (
      await Promise.all(Array.from({ length: 30 }, (_, i) => answer({ password: `${i}` })))
    ).map(({ status }) => status);
    expect([count(statuses, 401), count(statuses, 429)]).toEqual([5, 25]);
  });

  it('charges nothing for handshakes, 100 right logins at once, replays and expired nonces', async (context) => {
    const { app, answer, limiter } = await start(context, { provider: slow });
    for (const response of await Promise.all(Array.from({ length: 100 }, () => app.login())))
      expectPassed(response);
    expectPassed(await answer());
    expectRefused(await answer(), 401, 'replay');
    shiftClock(301_000);
    expectRefused(await answer({ nc: 2 }), 401, 'stale');
    expect(await limiter.get(KEY)).toBeNull();
  });
}
