// One guard in front of an Express app, alone in its process. It runs one round for each message from race.ts.
import { createServer } from 'node:http';
import express from 'express';
import * as current from 'express-digest-auth';
import { CLIENTS } from '../../test/helpers/redis.js';
import { loadRelease } from '../../test/helpers/release.js';
import { URI, headerSource, md5, nonceIn, userFile } from '../client.js';
import {
  BARE,
  FLOOR,
  IDENTIFIED,
  IN_FRONT,
  LIBRARIES,
  type Middleware,
  RELEASE,
  ours,
  twoHashes,
} from '../libraries.js';
import { connectTo } from './connections.js';
import type { Entrant, Work } from './race.js';

const { library, store, request, users } = JSON.parse(process.argv[2]!) as Entrant & Work;
const file = userFile(users);
/** http-auth takes half a millisecond for a request among thousands of users. */
const ROUND = library === 'http-auth' && users > 1 ? 300 : 3000;

async function makeGuard(): Promise<Middleware> {
  if (library === FLOOR) return twoHashes;
  if (library === IDENTIFIED) return ours(file, { identify: () => 'user0' });
  if (library === RELEASE) return ours(file, {}, await loadRelease());
  if (!store) return LIBRARIES[library]!(file);
  if (!store.startsWith('redis:')) return ours(file, { store: current.sqliteStore(store) });
  const { client } = await CLIENTS.redis(store);
  return ours(file, { store: current.redisStore(client), secret: 'for the benchmark alone' });
}

const app = express();
const server = createServer(app);
if (library === IN_FRONT) current.guardServer(server, ours(file));
else if (library !== BARE) app.use(await makeGuard());
app.get('/private/report', (req, res) => res.send('ok'));

const exchange = connectTo(server);
const get = (header = ''): Buffer => Buffer.from(`GET ${URI} HTTP/1.1\r\nHost: localhost\r\n${header}\r\n`);

// Each user has one live nonce. A guard that sends no challenge gets headers of the same length as ours.
const offers = await exchange(Array.from({ length: users }, () => get()));
const nextLogin = headerSource(
  offers.map((head, i) => (head.includes('nonce="') ? nonceIn(String(head)) : md5(`${i}`).repeat(2))),
);

function nextRequest(): Buffer {
  if (request === 'challenge') return get();
  return get(`${library === IDENTIFIED ? 'Cookie' : 'Authorization'}: ${nextLogin()}\r\n`);
}

/** Gives the microseconds for one request. */
async function round(): Promise<number> {
  const requests = Array.from({ length: ROUND }, nextRequest);
  const start = performance.now();
  const heads = await exchange(requests);
  const time = ((performance.now() - start) * 1000) / ROUND;
  const status = request === 'challenge' && library !== BARE ? 401 : 200;
  if (!heads.every((head) => String(head).startsWith(`HTTP/1.1 ${status}`)))
    throw new Error(`${library} did not answer every request with ${status}.`);
  return time;
}

process.on('message', () => void round().then((time) => process.send!(time)));
process.on('disconnect', () => process.exit()).send!(0);
