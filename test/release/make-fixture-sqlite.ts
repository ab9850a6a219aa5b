// make-fixture-sqlite.ts NAME: writes an SQLite fixture. NAME is the format or the release that the build in dist/ is.
import { writeFileSync } from 'node:fs';
import { digestAuth, sqliteStore } from 'express-digest-auth';
import { sign } from '../helpers/client.js';

const stem = `test/release/sqlite-${process.argv[2]}`;
const options = { realm: 'staff', nonceLifetime: -1 };
const auth = digestAuth({
  ...options,
  provider: () => ({ password: 'secret' }),
  store: sqliteStore(`${stem}.db`),
});
const verify = (authorization?) => auth.verify({ method: 'GET', url: '/', headers: { authorization } });

const [used, unused] = [await verify(), await verify()].map(({ headers }) => headers['WWW-Authenticate']);
const counts = [1, 2, 63];
for (const nc of counts) if (!(await verify(sign(used, { nc }))).ok) throw new Error('A login was refused.');
writeFileSync(
  `${stem}.json`,
  `${JSON.stringify({ options, used, unused, counts, at: Date.now() }, null, 2)}\n`,
);
