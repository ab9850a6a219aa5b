// The server for bodies.ts: body-server.ts BODY_LIMIT. It answers each message with its memory since it started.
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { memoryInUse } from './measure.js';

const provider = staticUsers({ mara: 'secret' });
const auth = digestAuth({
  realm: 'bench',
  provider,
  qop: 'auth-int',
  bodyLimit: Number(process.argv[2]),
  bodyMemory: '64M',
});
const sockets: { bytesRead: number }[] = [];
const server = createServer((req, res) => auth(req, res, () => res.end())).on('connection', (socket) =>
  sockets.push(socket),
);
// A refused upload is still being sent.
server.keepAliveTimeout = 0;
const start = { held: memoryInUse(), resident: process.memoryUsage.rss() };
let peak = start.resident;
const sample = (): number => (peak = Math.max(peak, process.memoryUsage.rss()));
setInterval(sample, 5);

server.listen(0, '127.0.0.1', () => process.send!((server.address() as AddressInfo).port));
process.on('disconnect', () => process.exit());
process.on('message', (question) => {
  if (question === 'read') process.send!(sockets.reduce((sum, { bytesRead }) => sum + bytesRead, 0));
  else
    process.send!({
      'peak MB': (sample() - start.resident) / 1e6,
      'MB held': (memoryInUse() - start.held) / 1e6,
    });
});
