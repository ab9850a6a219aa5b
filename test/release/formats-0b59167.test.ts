// The command of release 0b59167 wrote this file, and then disabled two of its three users.
import { readFileSync } from 'node:fs';
import { htdigestFile } from 'express-digest-auth';
import { expect, it } from 'vitest';
import { cli } from '../helpers/cli.js';
import { fixture, ha1Of, query, tempFile } from '../helpers/files.js';
import { warnings } from '../helpers/site.js';

it('keeps its users disabled, and gives them back every hash with --enable', async () => {
  const seen = warnings();
  const file = tempFile(readFileSync(fixture('release/0b59167.htdigest')));
  expect(await cli(['--list', file])).toEqual({ code: 0, stdout: 'kim:staff\n', stderr: '' });
  for (const [name, realm] of [
    ['mara', 'staff'],
    ['zoë', 'Büro:1'],
  ]) {
    const matches = () =>
      ['MD5', 'SHA-256'].map(
        (hash) => htdigestFile(file)(query(name, { realm, hash })).ha1 === ha1Of(name, 'secret', realm, hash),
      );
    expect(matches()).toEqual([false, false]);
    await cli(['--enable', file, realm, name]);
    expect(matches()).toEqual([true, true]);
  }
  expect(seen).toEqual([]);
});
