// A WebDAV share on Nephele. The first argument, if given, is the folder to share.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import FileSystemAdapter from '@nephele/adapter-file-system';
import NoAuthenticator from '@nephele/authenticator-none';
import express from 'express';
import { deferContinue, digestAuth } from 'express-digest-auth';
import nephele from 'nephele';
import { listen } from './listen.js';

const root = process.argv[2] ?? mkdtempSync(join(tmpdir(), 'digest-share-'));
if (!process.argv[2]) writeFileSync(join(root, 'hello.txt'), 'Hello, mara\n');

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: new URL('users.htdigest', import.meta.url),
    // npm's webdav repeats a count in parallel uploads.
    ncCheck: 'header',
    // rclone speaks only Basic. It is on offer over TLS alone.
    basic: true,
  }),
);
// Nephele has nobody to authenticate: no request gets here without a login.
app.use(nephele({ adapter: new FileSystemAdapter({ root }), authenticator: new NoAuthenticator() }));

// Without this, ffmpeg and curl spend a streamed upload on the 401, and the end of ffmpeg's can be lost.
deferContinue(listen(app, '/hello.txt'));
