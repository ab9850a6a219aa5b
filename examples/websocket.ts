// Express never sees a WebSocket upgrade, so guardServer() stands in front of both.
import { createServer } from 'node:http';
import express from 'express';
import { digestAuth, guardServer, staticUsers } from 'express-digest-auth';
import { WebSocketServer } from 'ws';
import { listen } from './listen.js';

const app = express();
app.get('/health', (req, res) => res.send('ok'));
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

const auth = digestAuth({
  realm: 'private area',
  provider: staticUsers({ mara: 'secret' }),
  locations: { '/health': { read: 'anyone', exact: true } },
});
const server = guardServer(createServer(app), auth);

// Without a path, ws takes a connection at any path, even at one with a looser rule.
new WebSocketServer({ server, path: '/ws' }).on('connection', (ws, req) => {
  ws.on('error', () => ws.terminate());
  ws.send(`Hello, ${req.digestAuth?.username}`);
});

listen(server);
