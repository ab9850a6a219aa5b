// An upgrade has no `res`, so verify() decides and this code writes the refusal.
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import proxyAddress from 'proxy-addr';
import { WebSocketServer } from 'ws';
import { listen } from './listen.js';
import { refuseOnSocket } from './refuse-on-socket.js';

/** Where your pages are served from. */
const ORIGIN = `http://127.0.0.1:${process.env.PORT ?? 3000}`;
/** The proxies whose X-Forwarded-For is believed. Use [] if there is none. */
const PROXIES = ['loopback'];

const auth = digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }) });
const sockets = new WebSocketServer({ noServer: true });

const app = express().set('trust proxy', PROXIES).use(auth);
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username ?? 'guest'}\n`));

async function upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
  // A browser signs the upgrade for any site's page, and CORS does not apply. Other clients send no Origin.
  if ((req.headers.origin ?? ORIGIN) !== ORIGIN) return refuseOnSocket(socket, { status: 403, headers: {} });

  // Express never sees an upgrade. Without `address`, allowFrom and throttle would judge the proxy.
  const outcome = await auth.verify(req, { address: proxyAddress(req, PROXIES) });
  if (!outcome.ok) return refuseOnSocket(socket, outcome);
  sockets.handleUpgrade(req, socket, head, (ws) => {
    ws.on('error', () => ws.terminate());
    // There is no user if `skip` or `satisfy: 'any'` let the request pass.
    ws.send(`Hello, ${outcome.user?.username ?? 'guest'}`);
  });
}

listen(app).on('upgrade', (req, socket, head) => {
  socket.on('error', () => socket.destroy());
  upgrade(req, socket, head).catch((error) => {
    console.error(error);
    refuseOnSocket(socket, { status: 500, headers: {} });
  });
});
