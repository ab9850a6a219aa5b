// Warnings about files that Apache's tools make.
import { expect, it } from 'vitest';
import { dbmFile } from '../../src/index.js';
import { create } from '../helpers/dbm.js';
import { ha1Of, tempFile } from '../helpers/files.js';
import { need } from '../helpers/programs.js';
import { makeAuth, warnings } from '../helpers/site.js';

const one = (pattern) => [expect.stringMatching(pattern)];

it('knows the groups in a DBM file', async (context) => {
  need(context, 'httxt2dbm');
  const [said, path] = [warnings(), `${tempFile('')}.db`];
  await create('DB', path, [['mara:staff', `${ha1Of('mara')}:dev`]]);
  makeAuth({ provider: dbmFile(path), require: { groups: ['dev', 'ops'] } });
  expect(said).toEqual(one(/names "ops", but/));
});
