// Git over HTTP. The first argument is a folder with bare repositories in public/ and private/. mara may push, and kim,
// whose password is hunter2, may only clone.
import { spawn } from 'node:child_process';
import { createServer } from 'node:http';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import express from 'express';
import { digestAuth, guardServer } from 'express-digest-auth';
import { listen } from './listen.js';

const writers = { groups: ['writers'] };
const auth = digestAuth({
  realm: 'private area',
  provider: new URL('users.htdigest', import.meta.url),
  groupFile: new URL('groups.txt', import.meta.url),
  locations: {
    '/': { require: 'nobody' },
    '/public': { read: 'anyone', write: writers },
    '/public/:repo/git-upload-pack': { require: 'anyone', exact: true },
    '/public/:org/:repo/git-upload-pack': { require: 'anyone', exact: true },
    '/private': { read: 'valid-user', write: writers },
    '/private/:repo/git-upload-pack': { require: 'valid-user', exact: true },
    '/private/:org/:repo/git-upload-pack': { require: 'valid-user', exact: true },
  },
});

// With this setting, Express keeps stack traces out of its error pages.
const app = express().set('env', 'production');

// git http-backend is a CGI program. It reads the request from its environment, and writes headers and then a body.
app.use(async (req, res) => {
  const env = {
    PATH: process.env.PATH,
    GIT_PROJECT_ROOT: resolve(process.argv[2] ?? 'repositories'),
    GIT_HTTP_EXPORT_ALL: '1',
    GIT_PROTOCOL: req.get('git-protocol'),
    REQUEST_METHOD: req.method,
    PATH_INFO: decodeURIComponent(req.path),
    QUERY_STRING: req.url.split('?')[1],
    CONTENT_TYPE: req.get('content-type'),
    HTTP_CONTENT_ENCODING: req.get('content-encoding'),
    REMOTE_USER: req.digestAuth?.username,
  };
  // The first request of a push is a read, and may carry no login. Without http.receivepack, git refuses that one.
  const args = ['-c', 'http.receivepack=true', 'http-backend'];
  const git = spawn('git', args, { env, stdio: ['pipe', 'pipe', 'inherit'] });
  git.on('error', (error) => git.stdout.destroy(error));
  // git may answer without reading the whole body.
  req.pipe(git.stdin).on('error', () => req.resume());
  res.on('close', () => git.kill());

  async function* body(output: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    let head: string | undefined = '';
    for await (const chunk of output) {
      if (head === undefined) {
        yield chunk;
        continue;
      }
      head += chunk.toString('latin1');
      const end: number = head.indexOf('\r\n\r\n');
      if (end === -1) continue;
      for (const [, name = '', value = ''] of head.slice(0, end).matchAll(/^(.+?): (.*)/gm)) {
        if (name === 'Status') res.status(parseInt(value));
        else res.set(name, value);
      }
      yield Buffer.from(head.slice(end + 4), 'latin1');
      head = undefined;
    }
  }
  await pipeline(git.stdout, body, res);
});
const server = guardServer(createServer(app), auth, { onError: (error) => console.error(error.message) });
listen(server, '/private/notes.git/info/refs');
