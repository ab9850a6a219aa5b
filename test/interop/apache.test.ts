// Real Apache reads the files of our command, and agrees with us on who gets in.
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestAuth } from '../../dist/index.mjs';
import { expect, it } from 'vitest';
import { startApache } from '../helpers/apache.js';
import { cli } from '../helpers/cli.js';
import { tempDir } from '../helpers/files.js';
import { mustRun, need } from '../helpers/programs.js';
import { listen } from '../helpers/site.js';

it('gives the same answers as Apache from the same user and group files', async (context) => {
  const curl = need(context, 'curl');
  const dir = tempDir();
  const users = join(dir, 'users');
  const set = (name, password, ...flags) => cli([...flags, users, 'private area', name], password);
  await set('mara', 'old', '-c', '--algorithm', 'SHA-256,MD5');
  for (const name of ['mara', 'two words', 'zoë', 'kim', 'gone']) await set(name, 'secret');
  await set('gone', '', '--delete');
  writeFileSync(join(dir, 'groups'), '# staff\nadmins: mara gone \\\n "two words"\ndev: kim\nadmins: zoë\n');
  chmodSync(users, 0o644);

  const auth = digestAuth({
    realm: 'private area',
    provider: users,
    groupFile: join(dir, 'groups'),
    require: { groups: ['admins'] },
  });
  const ours = await listen((req, res) => auth(req, res, (error) => res.writeHead(error ? 500 : 200).end()));
  const expected = {
    'mara:secret': 200,
    'mara:old': 401,
    'two words:secret': 200,
    'zoë:secret': 200,
    'kim:secret': 403,
    'gone:secret': 401,
  };
  const directives = `AuthName "private area"\nAuthUserFile ${users}\nAuthGroupFile ${dir}/groups\nRequire group admins`;
  for (const port of [await startApache(context, dir, directives), ours]) {
    const statuses = {};
    for (const login of Object.keys(expected)) {
      const args = [
        '-so/dev/null',
        '-w%{http_code}',
        '--digest',
        '-u',
        login,
        `http://127.0.0.1:${port}/page`,
      ];
      statuses[login] = Number(await mustRun(curl, args));
    }
    expect(statuses).toEqual(expected);
  }
});
