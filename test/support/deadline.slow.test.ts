import { expect, it, vi } from 'vitest';
import { keyValue } from '../../src/index.js';
import { basic } from '../helpers/client.js';
import { ha1Of } from '../helpers/files.js';
import { fakeRequest, makeAuth } from '../helpers/site.js';

it.each([
  ['a key-value store', (get) => ({ provider: keyValue({ get }) }), ha1Of('mara')],
  ['a limiter', (get) => ({ throttle: { limiter: { get, consume: get }, key: () => 'all' } }), null],
])('does not pile questions on %s that has stopped answering', async (_, options, answer) => {
  let resolve;
  const promise = new Promise((done) => (resolve = done));
  const get = vi.fn(() => promise);
  const auth = makeAuth({ ...options(get), basic: () => true });
  const attempt = () =>
    auth.verify(fakeRequest(basic('mara:secret'))).then(
      ({ ok }) => ok,
      ({ message }) => message,
    );
  const attempts = async (length) => new Set(await Promise.all(Array.from({ length }, attempt)));

  expect([...(await attempts(100))]).toEqual([expect.stringContaining('within 2 s')]);
  const probe = attempt();
  expect([...(await attempts(1000))]).toEqual([expect.stringContaining('stopped answering')]);
  expect(get).toHaveBeenCalledTimes(101);
  resolve(answer);
  expect([await probe, ...(await attempts(10))]).toEqual([true, true]);
});
