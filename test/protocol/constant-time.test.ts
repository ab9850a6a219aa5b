// No test can time a comparison, so this one checks whose answer counts.
import { timingSafeEqual } from 'node:crypto';
import { it, vi } from 'vitest';
import { basic } from '../helpers/client.js';
import { SECRET, expectPassed, expectRefused, site } from '../helpers/site.js';

vi.mock('node:crypto', async (load) => {
  const crypto = await load();
  return { ...crypto, timingSafeEqual: vi.fn(crypto.timingSafeEqual) };
});

it('lets timingSafeEqual decide on a digest', async () => {
  const app = await site();
  expectPassed(await app.login());
  timingSafeEqual.mockReturnValueOnce(false);
  expectRefused(await app.login(), 401, 'wrong-password');
});

it('lets timingSafeEqual decide on a Basic password', async () => {
  const app = await site({ basic: () => true });
  const request = { authorization: basic('mara:secret') };
  expectPassed(await app.send(request));
  timingSafeEqual.mockReturnValueOnce(false);
  expectRefused(await app.send(request), 401, 'wrong-password');
});

it("lets timingSafeEqual decide on a nonce's signature", async () => {
  const app = await site({ secret: SECRET, nonceFormat: { bindTo: () => '' } });
  expectPassed(await app.login());
  timingSafeEqual.mockReturnValueOnce(true).mockReturnValueOnce(false);
  expectRefused(await app.login(), 401, 'stale');
});
