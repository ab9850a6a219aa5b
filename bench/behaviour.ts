// What each library does, in Express over loopback, with requests that a server must take or refuse.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { type Reply, send, sign } from '../test/helpers/client.js';
import { userFile } from './client.js';
import { LIBRARIES, type Middleware, passportHttp } from './libraries.js';
import type { Row } from './measure.js';

type Case = (ask: (path: string, changes?: object) => Promise<Reply>, file: string) => Promise<Reply>;

/** Each gives the status of its last request. `ask(path, changes)` answers one and the same challenge. */
const CASES: Record<string, Case> = {
  'a right login': (ask) => ask('/a'),
  'a header signed for another path': (ask) => ask('/a', { uri: '/b' }),
  'a made-up nonce': (ask) => ask('/a', { nonce: 'made-up' }),
  'the same header again': async (ask) => (await ask('/a'), ask('/a')),
  'count 1 after count 2': async (ask) => (await ask('/a', { nc: 2 }), ask('/a', { nc: 1 })),
  'a right login under a mount path': (ask) => ask('/mounted/a'),
  async 'a user removed from the file'(ask, file) {
    writeFileSync(file, readFileSync(file, 'utf8').replace(/^user0:.*/, ''));
    await sleep(1100);
    return ask('/a');
  },
};

async function statusOf(make: (file: string) => Middleware, run: Case): Promise<number | undefined> {
  const file = userFile(2);
  const auth = make(file);
  const handler: express.RequestHandler = (req, res) => res.send('ok');
  const server = express().use('/mounted', auth, handler).use(auth, handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const { challenge } = await send(port);
  const ask = (path: string, changes?: object): Promise<Reply> =>
    send(port, { path, authorization: sign(challenge, { username: 'user0', uri: path, ...changes }) });
  const { status } = await run(ask, file);
  server.close();
  return status;
}

export async function measureBehaviour(): Promise<Row[]> {
  // Here passport-http runs as it comes, without the replay check that the timings add to it.
  const libraries = { ...LIBRARIES, 'passport-http': passportHttp };
  const rows = [];
  for (const [request, run] of Object.entries(CASES)) {
    const row: Row = { request };
    for (const [library, make] of Object.entries(libraries)) row[library] = await statusOf(make, run);
    rows.push(row);
  }
  return rows;
}
