// One Express app for http.ts: http-server.ts LIBRARY FILE. Any other name gives no authentication.
import type { AddressInfo } from 'node:net';
import express from 'express';
import { withRelease } from './libraries.js';

const [library, file] = process.argv.slice(2) as [string, string];
const make = (await withRelease())[library];
let served = 0;

const app = express();
if (make) app.use(make(file));
app.get('/private/report', (req, res) => {
  served++;
  res.send('ok');
});

const server = app.listen(0, '127.0.0.1', () => process.send!((server.address() as AddressInfo).port));
process.on('message', () => process.send!(served)).on('disconnect', () => process.exit());
