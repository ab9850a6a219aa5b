// Some clients, such as ffmpeg, close the connection after their last byte and wait for no answer. When Node sees the
// close it destroys the request, and the app loses what it had not yet read. This file delays the close.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { declaresBody } from './body-state.js';

/** The longest delay, so that an app that neither reads nor answers still learns that its client has gone. */
const HOLD_MS = 60_000;

type Watch = (req: IncomingMessage, res: ServerResponse) => void;
const watches = new WeakMap<Socket, Watch>();

/** Keeps the client's close from Node until the app has read this request's body, or has answered. */
export function holdCloseUntilRead(req: IncomingMessage, res: ServerResponse): void {
  if (req.httpVersionMajor !== 1 || !declaresBody(req)) return;
  const watch = watches.get(req.socket) ?? holdClose(req.socket);
  watches.set(req.socket, watch);
  watch(req, res);
}

// The close reaches a socket as push(null), so that is what we delay. The server's `httpAllowHalfOpen` would not do: it
// hides every client's close from the app, and Express's body parsers skip a request whose socket has ended.
function holdClose(socket: Socket): Watch {
  const unread = new Set<IncomingMessage>();
  const push = socket.push.bind(socket);
  let held: NodeJS.Timeout | undefined;

  function close(): void {
    clearTimeout(held);
    push(null);
    socket.read(0); // A paused socket emits 'end' only when it is read.
  }

  function closeIfRead(): void {
    if (held && ![...unread].some((req) => req.complete)) close();
  }

  socket.push = (chunk: unknown, encoding) => {
    if (chunk !== null) return push(chunk, encoding);
    held ??= setTimeout(close, HOLD_MS).unref();
    closeIfRead();
    return false;
  };

  return (req, res) => {
    const done = (): void => {
      unread.delete(req);
      closeIfRead();
    };
    unread.add(req);
    req.once('close', done);
    res.once('close', done);
  };
}
