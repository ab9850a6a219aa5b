// A WebDAV share with a public folder, a team folder, a board folder inside that, and a home for each user. mara is a
// writer, and kim, whose password is hunter2, is on the board. The first argument, if given, is the folder to share.
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import express from 'express';
import { type LocationOptions, type LocationRequirement, digestAuth, guardServer } from 'express-digest-auth';
import nephele, { type Authenticator } from 'nephele';
import { Files } from './dav-files.js';
import { listen } from './listen.js';

process.env.NODE_ENV = 'production'; // Otherwise Express and Nephele send stack traces to strangers.

const root = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'digest-share-'));
const makeFolder = (path: string): unknown => mkdirSync(join(root, path), { recursive: true });
['public', 'team/board', 'home/mara'].forEach(makeFolder);
if (!process.argv[2]) writeFileSync(join(root, 'home/mara/hello.txt'), 'Hello, mara\n');

/** The rules for what is in a folder. The folder itself can only be read, so nobody can delete, replace or lock it. */
function folder(path: string, read: LocationRequirement, write = read): Record<string, LocationOptions> {
  return { [path]: { read, exact: true }, [`${path}/`]: { read, write } };
}

const writers = { groups: ['writers'] };
const auth = digestAuth({
  realm: 'private area',
  provider: new URL('users.htdigest', import.meta.url),
  groupFile: new URL('groups.txt', import.meta.url),
  // rclone speaks only Basic. It is on offer over TLS alone, as behind the nginx of docs/deployment.md.
  basic: true,
  locations: {
    '/': { webdav: true, read: 'valid-user' },
    ...folder('/public', 'anyone', writers),
    ...folder('/team', 'valid-user', writers),
    ...folder('/team/board', { groups: ['board'] }),
    ...folder('/home/:name', (user, req, { name }) => name === user.username),
  },
  onSuccess: ({ username }) => makeFolder(`home/${basename(username)}`),
});

// The table has decided by now. Nephele needs the name only to know whose a lock is.
const authenticator: Authenticator = {
  authenticate: (req) => Promise.resolve({ username: req.digestAuth?.username ?? '' }),
  cleanAuthentication: () => Promise.resolve(),
};
const dav = nephele({ adapter: new Files({ root }), authenticator });

const app = express().use((req, res, next) => {
  // Otherwise a page that one user uploads would run with the login of whoever opens it.
  res.set('Content-Security-Policy', 'sandbox');
  next();
}, dav);
const server = guardServer(createServer(app), auth, {
  trustProxy: 'loopback',
  onError: (error) => console.error(error.message),
});
listen(server, '/home/mara/hello.txt');
