// The upgrades of an app that relies wholly on the guard before it.
import { createServer as createHttp2Server } from 'node:http2';
import { WebSocketServer } from 'ws';

/** Takes h2c, and a WebSocket at any path. `greet(req)` gives the guarded text. */
export function takeUpgrades(server, greet) {
  const h2c = createHttp2Server((req, res) => res.end(greet(req)));
  const sockets = new WebSocketServer({ noServer: true });
  return server.on('upgrade', (req, socket, head) => {
    if (!req.headers.upgrade.includes('h2c'))
      return sockets.handleUpgrade(req, socket, head, (ws) => ws.on('error', () => {}).send(greet(req)));
    socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n');
    h2c.emit('connection', socket);
  });
}
