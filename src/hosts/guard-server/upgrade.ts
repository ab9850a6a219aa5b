// An upgrade or a CONNECT while it waits for the verdict. Node gives those a bare socket and no response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, Writable } from 'node:stream';
import { hasArrived } from '../../request/node-patches/body-state.js';
import { http } from '../../support/builtins.js';

const WATCH_MS = 100;

export class HeldUpgrade {
  /** A response for a refusal or an error. After `release()`, what is written to it no longer reaches the client. */
  readonly res: ServerResponse;
  readonly #socket: Duplex;
  #timer: NodeJS.Timeout | undefined;
  #isHeld = true;

  readonly #drop = (): void => {
    if (this.#isHeld) this.#socket.destroy();
  };

  /**
   * Closes the socket if the client leaves while we wait. An 'end' listener would miss a client that sent data first.
   */
  readonly #watch = setInterval(() => {
    if (hasArrived(this.#socket) && !this.res.headersSent) this.#drop();
  }, WATCH_MS).unref();

  /** Nothing reads the socket while it is held, so the app later gets all that the client has sent. */
  constructor(req: IncomingMessage, socket: Duplex) {
    // Node has taken its own listener off, and an error with no listener would end the process.
    this.#socket = socket.on('error', this.#drop);
    this.res = new (http().ServerResponse)(req);
    this.res.shouldKeepAlive = false;
    const outlet = this.#outletFor(req.socket);
    this.res.assignSocket(outlet);
    // A logger in `before` waits for the response to close, also after an upgrade that passed.
    socket.once('close', () => (this.#stopTimers(), outlet.destroy()));
    this.res.once('finish', () => {
      if (this.#isHeld) socket.resume().end(this.#drop);
    });
  }

  /** Hands the socket to the app. `emit` calls the app's listeners, and says whether there were any. */
  release(emit: () => boolean): void {
    // The client has left, and a listener would wait in vain for the 'end' that says so.
    if (this.#socket.destroyed || this.#socket.readableEnded) return this.#drop();
    this.#isHeld = false;
    this.#stopTimers();
    this.#socket.off('error', this.#drop);
    if (!emit()) this.#socket.destroy();
  }

  #stopTimers(): void {
    clearInterval(this.#watch);
    clearTimeout(this.#timer);
  }

  /**
   * A stand-in socket for our response to write to. The real one may still belong to an earlier response, if the client
   * has pipelined the upgrade behind another request.
   */
  #outletFor(real: Socket): Socket {
    const write = (chunk: Buffer, _: unknown, done: () => void): void =>
      this.#isHeld ? void this.#socket.write(chunk, () => done()) : done();
    const outlet = new Writable({ write }).on('error', this.#drop).on('close', this.#drop);
    const { remoteAddress, remotePort, localAddress, localPort } = real;
    return Object.assign(outlet as Socket, {
      ...{ remoteAddress, remotePort, localAddress, localPort },
      setNoDelay: (on?: boolean) => real.setNoDelay(on),
      setKeepAlive: (on?: boolean, delay?: number) => real.setKeepAlive(on, delay),
      setTimeout: (ms: number) => (this.#setTimeout(ms), outlet),
    });
  }

  /** As on a real response, a time-out that nobody listens for closes the connection. */
  #setTimeout(ms: number): void {
    clearTimeout(this.#timer);
    if (ms > 0 && this.#isHeld)
      this.#timer = setTimeout(() => this.res.emit('timeout', this.res.socket) || this.#drop(), ms);
  }
}
