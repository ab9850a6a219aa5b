import type { IncomingMessage, ServerResponse } from 'node:http';
import { declaresBody } from './body-state.js';

/** Reads and discards the rest of a refused upload. Most clients read no answer until they have sent all of it. */
export function discardUpload(req: IncomingMessage, res: ServerResponse): void {
  if (req.complete || !declaresBody(req)) return;
  // Node does this itself, but not for a body that something has started to read.
  res.once('finish', () => req.resume());
  if (req.httpVersionMajor === 1) closeOnlyAfter(req);
}

/**
 * Keeps the connection open until the upload has ended. Without keep-alive, Node closes it as soon as the answer is
 * out, and the TCP reset that follows can destroy that answer. The server's requestTimeout limits the wait.
 */
function closeOnlyAfter(req: IncomingMessage): void {
  const { socket } = req;
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on the socket, and put back there.
  const close = socket?.destroySoon;
  if (!close) return;
  socket.destroySoon = () => {
    if (req.complete) return close.call(socket);
    socket.end();
    req.once('end', () => close.call(socket));
  };
  req.once('end', () => (socket.destroySoon = close));
}
