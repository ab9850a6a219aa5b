// An upgrade or a CONNECT while it waits for the verdict. Node gives those a bare socket and no response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, Writable } from 'node:stream';
import { hasArrived } from '../../request/node-patches/body-state.js';
import { http } from '../../support/builtins.js';

const WATCH_MS = 100;

export class HeldUpgrade {
  /** Nothing reaches the client unless a refusal or an error is written to this, and nothing after `release()`. */
  readonly res: ServerResponse;
  readonly #socket: Duplex;
  #timer: NodeJS.Timeout | undefined;
  #isHeld = true;

  readonly #drop = (): void => {
    if (this.#isHeld) this.#socket.destroy();
  };

  /** The verdict may never come. An 'end' listener would miss a client that sent something before it left. */
  readonly #watch = setInterval(() => {
    if (hasArrived(this.#socket) && !this.res.headersSent) this.#drop();
  }, WATCH_MS).unref();

  /** Nothing reads the socket meanwhile, so it keeps what the client sends. */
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

  /** `emit` says whether it found a listener. */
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

  /** Not the socket itself: a client can pipeline an upgrade behind a request whose response still has it. */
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
