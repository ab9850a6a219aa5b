import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { expect, it, vi } from 'vitest';
import { CLI } from '../helpers/cli.js';
import { sign } from '../helpers/client.js';
import { compile, consumerProject } from '../helpers/consumer.js';
import { fixture } from '../helpers/files.js';
import { mustRun } from '../helpers/programs.js';
import { fakeRequest } from '../helpers/site.js';

it('compiles and runs a program that was written against the release', { timeout: 240_000 }, async () => {
  const cwd = consumerProject();
  copyFileSync(join(import.meta.dirname, 'program.ts'), join(cwd, 'program.mts'));
  expect(await compile(cwd)).toBe('');
  const output = await mustRun(process.execPath, ['program.mjs', CLI, fixture('users.gdbm')], { cwd });
  expect(output).toBe('The released program ran.\n');
});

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
