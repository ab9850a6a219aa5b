import { staticUsers } from '../../src/index.js';
import { basic } from '../helpers/client.js';
import { expectPassed, expectRefused, site } from '../helpers/site.js';

/** mara gets in under no algorithm, though a later provider has her. */
export async function expectLockedOut(first, realm = 'staff') {
  const algorithm = ['MD5', 'SHA-256', 'SHA-512-256-sess'];
  const provider = [first, staticUsers({ mara: 'secret', kim: 'secret' })];
  const app = await site({ realm, provider, algorithm, userhash: true, basic: () => true });
  for (const name of algorithm) {
    for (const hashName of [false, true])
      expectRefused(await app.login({ algorithm: name, hashName }), 401, 'unknown-user');
  }
  expectRefused(await app.send({ authorization: basic('mara:secret') }), 401, 'unknown-user');
  expectPassed(await app.login({ username: 'kim' }), 'kim');
}
