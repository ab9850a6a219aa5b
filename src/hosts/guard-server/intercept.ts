// Holds each request back from a server's listeners until its guards have passed it.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Duplex } from 'node:stream';
import { PASSED_AT, continueOnRead, hasOwnContinue } from '../../request/node-patches/continue.js';
import { holdCloseUntilRead } from '../../request/node-patches/early-close.js';
import { Tracers } from '../../request/node-patches/tracers.js';
import { HeldUpgrade } from './upgrade.js';

/** A guard either calls `pass` or answers the request. */
export type Guard = (req: IncomingMessage, res: ServerResponse, pass: () => void) => void;

type Held = IncomingMessage & { [PASSED_AT]?: object };

const REQUEST_EVENTS = ['request', 'checkContinue', 'checkExpectation', 'upgrade', 'connect'];
// Registered, so that the ESM and CommonJS builds agree on it. The number changes with the shape.
const GUARDS = Symbol.for('express-digest-auth.guards.1');

/** Whether the server's listeners have yet to get this request. */
export const isHeld = (req: Held, server: EventEmitter): boolean => req[PASSED_AT] !== server;

/** Adds a guard by replacing the server's emit(). Of several guards, the one that was added last judges first. */
export function intercept(server: EventEmitter & { [GUARDS]?: Guard[] }, guard: Guard): void {
  if (server[GUARDS]) return void server[GUARDS].unshift(guard);
  const guards = [guard];
  Object.defineProperty(server, GUARDS, { value: guards });
  const tracers = new Tracers(server, REQUEST_EVENTS, hold);

  server.emit = (event: string, ...args: unknown[]): boolean => {
    const [req, res] = args as [Held, ServerResponse];
    // A request that has passed is not judged again if a listener emits it as another event.
    if (!REQUEST_EVENTS.includes(event) || !isHeld(req, server)) return tracers.emit(event, args);
    // HTTP/2 answers 405 to a CONNECT if emit() finds no listener.
    if (event === 'connect' && server.listenerCount(event) === 0) return false;
    if (event === 'checkContinue') {
      continueOnRead(req, res);
      // Without a listener for it, Node emits 'request' instead. So do we, because tracers look for that event.
      if (!hasOwnContinue(server)) return (server.emit('request', ...args), true);
    }
    tracers.enter(event, args);
    return true;
  };

  function hold(event: string, args: unknown[]): void {
    const [req, second] = args as [Held, ServerResponse | Duplex];
    const upgrade = second instanceof Duplex ? new HeldUpgrade(req, second) : undefined;
    const res = upgrade?.res ?? (second as ServerResponse);
    if (!upgrade) holdCloseUntilRead(req, res);

    let passed = 0;
    function pass(): void {
      // A time-out in `before` may have answered while the guard waited.
      if (res.headersSent) return;
      if (passed < guards.length) return guards[passed++]!(req, res, pass);
      req[PASSED_AT] = server;
      if (upgrade) upgrade.release(() => tracers.proceed(event, args));
      // An HTTP/2 CONNECT is dropped if its client has left. Other requests go on, as devices send a command and hang
      // up.
      else if (event !== 'connect' || !req.aborted) tracers.proceed(event, args);
    }
    pass();
  }
}
