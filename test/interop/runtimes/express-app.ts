// For Node, Bun and Deno. It prints its port.
import { Server, createServer } from 'node:http';
import express from 'express';
import { deferContinue, digestAuth, guardServer, sqliteStore, staticUsers } from 'express-digest-auth';
import { WebSocketServer } from 'ws';

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: ['.digest_pw', staticUsers({ mara: 'secret' })],
    only: '/private',
    algorithm: ['MD5', 'SHA-256'],
  }),
);
app.use(express.static('public'));
app.put('/private/upload', async (req, res) => {
  let length = 0;
  for await (const chunk of req) length += chunk.length;
  res.send(`${length} bytes`);
});
app.get('/sqlite', async (req, res) => {
  try {
    const store = sqliteStore('digest.db');
    const nonce = { id: 'a', issuedAt: await store.clock.stamp(), expiresAt: Infinity };
    res.send(`${await store.claim(nonce, 1)} ${await store.claim(nonce, 1)}`);
  } catch (error) {
    res.send(error.message);
  }
});

/** As a tracer does. */
function trace() {
  const { emit } = Server.prototype;
  Server.prototype.emit = function (event, ...args) {
    if (event === 'request') args[1].setHeader('X-Spans', Number(args[1].getHeader('X-Spans') ?? 0) + 1);
    return emit.call(this, event, ...args);
  };
}

// Gives the port of a second server, whose provider is slow.
app.get('/guard', (req, res) => {
  const provider = () => new Promise((resolve) => setTimeout(resolve, 20, { password: 'secret' }));
  const other = createServer(async (req, res) => {
    let length = 0;
    for await (const chunk of req) length += chunk.length;
    res.setHeader('Cache-Control', 'public');
    res.end(`${req.digestAuth.username} ${length}`);
  });
  new WebSocketServer({ server: other }).on('connection', (ws, req) => ws.send(req.digestAuth.username));
  const before = (req, res, next) => (res.setHeader('X-Client', String(req.ip)), next());
  guardServer(other, digestAuth({ realm: 'staff', provider }), { before, trustProxy: '127.0.0.1' });
  if (req.query.traced) trace();
  other.listen(0, '127.0.0.1', () => res.send(String(other.address().port)));
});
const server = deferContinue(app.listen(0, '127.0.0.1', () => console.log(`ready ${server.address().port}`)));
