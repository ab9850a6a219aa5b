// Delays the answer to `Expect: 100-continue`. Node sends it before any handler runs, so a client would upload its
// whole body only to get our 401.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Server } from 'node:net';
import { kindOf, usageError } from '../../support/errors.js';
import { wasReset } from './closed-stream.js';
import { holdCloseUntilRead } from './early-close.js';

// Registered, so that the ESM and CommonJS builds agree on it.
const DEFERS = Symbol.for('express-digest-auth.defers-continue');
/** Marks a request that has passed guardServer(), and holds that server. Such a request needs no more work here. */
export const PASSED_AT = Symbol.for('express-digest-auth.passed-at');

/**
 * Makes a Node HTTP, HTTPS or HTTP/2 server send `100 Continue` only when something first reads the body, so that a
 * refusal comes before the upload. A body that arrived whole stays readable if the client closes without waiting for
 * the answer. Returns the server.
 *
 * @example
 * deferContinue(app.listen(3000));
 */
export function deferContinue<S extends Server>(server: S): S {
  checkServer('deferContinue', server);
  if (DEFERS in server) return server;
  Object.defineProperty(server, DEFERS, { value: true });

  const events: EventEmitter = server;
  events.prependListener('request', (req: IncomingMessage, res: ServerResponse) => {
    if (!(PASSED_AT in req)) holdCloseUntilRead(req, res);
  });
  function onContinue(req: IncomingMessage, res: ServerResponse): void {
    const isNew = !(PASSED_AT in req);
    if (isNew) continueOnRead(req, res);
    if (!hasOwnContinue(events)) events.emit('request', req, res);
    else if (isNew) holdCloseUntilRead(req, res);
  }
  events.prependListener('checkContinue', Object.assign(onContinue, { [DEFERS]: true }));
  return server;
}

/** Whether the app listens for 'checkContinue', and so hands such a request on itself. */
export function hasOwnContinue(server: EventEmitter): boolean {
  return server.listeners('checkContinue').some((listener) => !(DEFERS in listener));
}

export function checkServer(who: string, server: Partial<Server> | undefined): void {
  // Bun's servers are no net.Server. An app has listen() too, but no address().
  if (typeof server?.address === 'function' && typeof server.listen === 'function') return;
  const remedy = 'Pass what createServer() or app.listen() returns, not the app.';
  throw usageError(`${who}: server`, 'a Node server', kindOf(server), remedy);
}

/** Sends `100 Continue` when the request's body is first read. */
export function continueOnRead(req: IncomingMessage, res: ServerResponse): void {
  const send = res.writeContinue.bind(res);
  let sent = false;
  res.writeContinue = (callback) => {
    if (sent || res.headersSent || wasReset(res)) return callback?.();
    sent = true;
    send(callback);
  };

  // Every way of reading calls one of these. `resume` is there because its first read comes a tick later,
  // by when a handler may have written its status.
  const read = req.read.bind(req);
  const resume = req.resume.bind(req);
  req.read = (size): unknown => (res.writeContinue(), read(size));
  req.resume = () => (res.writeContinue(), resume());
}

/** Whether `100 Continue` has gone out. Node has no public way to ask, for HTTP/1.1 or for HTTP/2. */
export function hasSentContinue(res: ServerResponse): boolean {
  const { _sent100, stream } = res as {
    _sent100?: boolean;
    stream?: { sentInfoHeaders?: Record<string, unknown>[] };
  };
  return _sent100 ?? stream?.sentInfoHeaders?.some((headers) => headers[':status'] === 100) ?? false;
}
