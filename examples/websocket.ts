// An upgrade has no `res`, so verify() decides and this code writes the refusal.
import { createServer } from 'node:http';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { WebSocketServer } from 'ws';
import { listen } from './listen.js';
import { refuseOnSocket } from './refuse-on-socket.js';

const auth = digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }) });
const sockets = new WebSocketServer({ noServer: true });

const server = createServer((req, res) =>
  auth(req, res, (error) =>
    error ? res.writeHead(500).end() : res.end(`Hello, ${req.digestAuth?.username}\n`),
  ),
);

server.on('upgrade', (req, socket, head) => {
  socket.on('error', () => socket.destroy());
  auth
    .verify(req)
    .then((outcome) => {
      if (!outcome.ok) return refuseOnSocket(socket, outcome);
      sockets.handleUpgrade(req, socket, head, (ws) => {
        ws.on('error', () => ws.terminate());
        ws.send(`Hello, ${outcome.user?.username}`);
      });
    })
    .catch(() => refuseOnSocket(socket, { status: 500, headers: {} }));
});

listen(server);
