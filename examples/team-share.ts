// A WebDAV share with a home for each user, a public folder and a group of writers. mara is a writer, and kim, whose
// password is hunter2, is not. The first argument, if given, is the folder to share.
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import FileSystemAdapter from '@nephele/adapter-file-system';
import NoAuthenticator from '@nephele/authenticator-none';
import express from 'express';
import { digestAuth, guardServer } from 'express-digest-auth';
import nephele from 'nephele';
import { listen } from './listen.js';

const writers = { groups: ['writers'] };
const auth = digestAuth({
  realm: 'private area',
  provider: new URL('users.htdigest', import.meta.url),
  groupFile: new URL('groups.txt', import.meta.url),
  locations: {
    // Nobody. Whoever may list or copy a folder gets all that is below it, and below these lie the homes.
    '/': { require: { users: [] } },
    '/public': { read: 'anyone', write: writers },
    '/team': { read: 'valid-user', write: writers },
    '/home/:name': { require: (user, req, { name }) => name === user.username },
  },
});

const root = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'digest-share-'));
for (const folder of ['public', 'team', 'home/mara', 'home/kim'])
  mkdirSync(join(root, folder), { recursive: true });
if (!process.argv[2]) writeFileSync(join(root, 'home/mara/hello.txt'), 'Hello, mara\n');

// Nephele has nobody to authenticate: the table has decided by then.
const dav = nephele({ adapter: new FileSystemAdapter({ root }), authenticator: new NoAuthenticator() });
listen(guardServer(createServer(express().use(dav)), auth), '/home/mara/hello.txt');
