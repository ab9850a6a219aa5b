// A WebDAV share with a public folder, a team folder, a board folder inside that, and a home for each user. mara is a
// writer, and kim, whose password is hunter2, is on the board. The first argument, if given, is the folder to share.
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import FileSystemAdapter from '@nephele/adapter-file-system';
import express from 'express';
import { digestAuth, guardServer } from 'express-digest-auth';
import nephele, { type Authenticator } from 'nephele';
import { listen } from './listen.js';

const root = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'digest-share-'));
const makeFolder = (path: string): unknown => mkdirSync(join(root, path), { recursive: true });
['public', 'team/board', 'home/mara'].forEach(makeFolder);
if (!process.argv[2]) writeFileSync(join(root, 'home/mara/hello.txt'), 'Hello, mara\n');

const writers = { groups: ['writers'] };
const auth = digestAuth({
  realm: 'private area',
  provider: new URL('users.htdigest', import.meta.url),
  groupFile: new URL('groups.txt', import.meta.url),
  // rclone speaks only Basic. It is on offer over TLS alone, as behind the nginx of docs/deployment.md.
  basic: true,
  locations: {
    '/': { webdav: true, read: 'valid-user' },
    '/public': { read: 'anyone', write: writers },
    '/team': { read: 'valid-user', write: writers },
    '/team/board': { require: { groups: ['board'] } },
    '/home/:name': { require: (user, req, { name }) => name === user.username },
  },
  onSuccess: ({ username }) => makeFolder(`home/${basename(username)}`),
});

// The table has decided by now. Nephele needs the name only to know whose a lock is.
const authenticator: Authenticator = {
  authenticate: (req) => Promise.resolve({ username: req.digestAuth?.username ?? '' }),
  cleanAuthentication: () => Promise.resolve(),
};
const dav = nephele({ adapter: new FileSystemAdapter({ root }), authenticator });

const app = express().use((req, res, next) => {
  // Otherwise a page that one user uploads would run with the login of whoever opens it.
  res.set('Content-Security-Policy', 'sandbox');
  next();
}, dav);
listen(guardServer(createServer(app), auth, { trustProxy: 'loopback' }), '/home/mara/hello.txt');
