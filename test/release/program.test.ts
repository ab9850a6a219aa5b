import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { expect, it, vi } from 'vitest';
import { CLI } from '../helpers/cli.js';
import { sign } from '../helpers/client.js';
import { compile, consumerProject } from '../helpers/consumer.js';
import { fixture } from '../helpers/files.js';
import { mustRun } from '../helpers/programs.js';
import { RELEASES, loadRelease, needHistory } from '../helpers/release.js';
import { SECRET, fakeRequest } from '../helpers/site.js';

it.for(RELEASES)(
  'compiles and runs a program that was written against %s',
  { timeout: 240_000 },
  async (commit) => {
    const cwd = consumerProject();
    copyFileSync(join(import.meta.dirname, `program-${commit}.ts`), join(cwd, 'program.mts'));
    expect(await compile(cwd)).toBe('');
    const output = await mustRun(process.execPath, ['program.mjs', CLI, fixture('users.gdbm')], { cwd });
    expect(output).toBe('The released program ran.\n');
  },
);

it.each([
  ['ours', { provider: staticUsers({ mara: 'secret' }) }],
  [
    "the user's own",
    {
      provider: [() => null, () => ({ password: 'secret' })],
      store: { shared: false, claim: () => 'first', seen: () => false },
      skip: () => false,
      require: () => true,
      onSuccess: () => {},
      nonceLifetime: 0,
    },
  ],
])('calls next() synchronously when the provider and the store are %s and synchronous', (_, options) => {
  const auth = digestAuth({ realm: 'staff', ...options });
  const res = { setHeader: vi.fn(), end: vi.fn() };
  const next = vi.fn();
  auth(fakeRequest(), res, next);
  expect(res.end).toHaveBeenCalledOnce();
  auth(fakeRequest(sign(res.setHeader.mock.calls[0][1])), res, next);
  expect(next.mock.calls).toEqual([[]]);
});

it.for(RELEASES.slice(1).flatMap((commit) => ['first', 'second'].map((place) => [commit, place])))(
  'shares a request with a copy of %s that comes %s',
  async ([commit, place], context) => {
    needHistory(context);
    const old = await loadRelease(commit);
    // Both on one store: a second claim of the count would be a replay.
    const inner = old.memoryStore();
    const store = {
      shared: true,
      claim: vi.fn(inner.claim.bind(inner)),
      seen: () => false,
      clock: inner.clock,
    };
    const options = { realm: 'staff', provider: () => ({ password: 'secret' }), secret: SECRET, store };
    const auths = [old.digestAuth(options), digestAuth(options)];
    if (place === 'second') auths.reverse();
    const header = sign((await auths[0].verify(fakeRequest())).headers['WWW-Authenticate']);
    const through = async (req) => [(await auths[0].verify(req)).reason, (await auths[1].verify(req)).reason];
    expect(await through(fakeRequest(header))).toEqual([undefined, undefined]);
    expect(await through(fakeRequest(header))).toEqual(['replay', 'replay']);
    expect(store.claim).toHaveBeenCalledTimes(2);
  },
);
