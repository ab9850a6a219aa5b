// Files from Apache's htpasswd.
import { expect, it } from 'vitest';
import { htdigestFile } from '../../../src/index.js';
import { tempFile } from '../../helpers/files.js';
import { mustRun, need } from '../../helpers/programs.js';

it.for(['-m', '-B', '-s', '-d', '-5'])(
  'says why a file from htpasswd %s cannot serve',
  async (flag, context) => {
    const line = await mustRun(need(context, 'htpasswd'), ['-nb', flag, 'mara', 'secret']);
    expect(() => htdigestFile(tempFile(line))).toThrow(/htpasswd entries.*cannot be derived/);
  },
);
