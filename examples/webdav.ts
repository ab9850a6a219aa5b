// A WebDAV share on Nephele. The first argument, if given, is the folder to share.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import NoAuthenticator from '@nephele/authenticator-none';
import express from 'express';
import { deferContinue, digestAuth } from 'express-digest-auth';
import nephele from 'nephele';
import { Files } from './dav-files.js';
import { listen } from './listen.js';

process.env.NODE_ENV = 'production'; // Otherwise Express and Nephele send stack traces to their clients.

const root = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'digest-share-'));
if (!process.argv[2]) writeFileSync(join(root, 'hello.txt'), 'Hello, mara\n');

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: new URL('users.htdigest', import.meta.url),
    // Users can change what is in the share, but cannot delete, replace or lock the share itself.
    locations: { '/': { read: 'valid-user', exact: true } },
    // npm's webdav repeats a count in parallel uploads.
    ncCheck: 'header',
    // rclone speaks only Basic. It is on offer over TLS alone.
    basic: true,
  }),
);
// Nephele has nobody to authenticate: no request gets here without a login.
app.use(nephele({ adapter: new Files({ root }), authenticator: new NoAuthenticator() }));

// Without this, ffmpeg and curl spend a streamed upload on the 401, and the end of ffmpeg's can be lost.
deferContinue(listen(app, '/hello.txt'));
