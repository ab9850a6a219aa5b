// Starts the API of app.ts. Without USERS_DB, it keeps two sample users in memory.
import { randomBytes } from 'node:crypto';
import type { AddressInfo } from 'node:net';
import { pino } from 'pino';
import { makeApp } from './app.js';
import { Users } from './users.js';

async function start(): Promise<void> {
  const { USERS_DB, SESSION_SECRET = randomBytes(32).toString('hex'), PORT = 3000 } = process.env;
  const users = new Users(USERS_DB);
  if (USERS_DB === undefined) {
    await users.add({ username: 'mara', role: 'admin', password: 'open sesame', digestKey: 'secret' });
    await users.add({ username: 'kim', role: 'member', password: 'hunter2' });
  }
  const server = makeApp(users, pino(), SESSION_SECRET).listen(Number(PORT), '127.0.0.1', (error) => {
    if (error) throw error;
    const { port } = server.address() as AddressInfo;
    console.log(`Try it:\n  curl --digest -u mara:secret 'http://127.0.0.1:${port}/me'`);
  });
}

void start();
