// One Express app for http.ts: http-server.ts LIBRARY FILE STORE.
import type { AddressInfo } from 'node:net';
import express from 'express';
import * as current from 'express-digest-auth';
import { CLIENTS } from '../test/helpers/redis.js';
import { loadRelease } from '../test/helpers/release.js';
import {
  BARE,
  FLOOR,
  IN_FRONT,
  type Middleware,
  RELEASE,
  RELEASE_IN_FRONT,
  ours,
  twoHashes,
  withRelease,
} from './libraries.js';

const [library, file, store] = process.argv.slice(2) as [string, string, string];
let served = 0;

async function guard(): Promise<Middleware> {
  if (library === FLOOR) return twoHashes;
  if (!store) return (await withRelease())[library]!(file);
  const build = library === RELEASE ? await loadRelease() : current;
  if (!store.startsWith('redis:')) return ours(file, { store: build.sqliteStore(store) }, build);
  const { client } = await CLIENTS.redis(store);
  return ours(file, { store: build.redisStore(client), secret: 'for the benchmark alone' }, build);
}

const inFront = { [IN_FRONT]: current, [RELEASE_IN_FRONT]: await loadRelease() }[library];
const app = express();
if (library !== BARE && !inFront) app.use(await guard());
app.get('/private/report', (req, res) => {
  served++;
  res.send('ok');
});

const server = app.listen(0, '127.0.0.1', () => process.send!((server.address() as AddressInfo).port));
inFront?.guardServer(server, ours(file, {}, inFront));
process.on('message', () => process.send!(served)).on('disconnect', () => process.exit());
