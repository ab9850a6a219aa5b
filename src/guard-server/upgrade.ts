// An upgrade or a CONNECT while it waits for the verdict. Node gives those a bare socket and no response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type Duplex, Writable } from 'node:stream';
import { http } from '../support/builtins.js';

export class HeldUpgrade {
  /** Nothing reaches the client unless a refusal or an error is written to this. */
  readonly res: ServerResponse;
  readonly #socket: Duplex;
  readonly #drop = (): void => void this.#socket.destroy();

  /** Nothing reads the socket meanwhile, so it keeps what the client sends. */
  constructor(req: IncomingMessage, socket: Duplex) {
    // Node has taken its own listener off, and an error with no listener would end the process.
    this.#socket = socket.on('error', this.#drop);
    this.res = new (http().ServerResponse)(req);
    this.res.shouldKeepAlive = false;
    // Not the socket itself: a client can pipeline an upgrade behind a request whose response still has it.
    const write = (chunk: Buffer, _: unknown, done: () => void): void =>
      void socket.write(chunk, () => done());
    const outlet = new Writable({ write }).on('error', this.#drop).on('close', this.#drop);
    this.res.assignSocket(outlet as Socket);
    // A logger in `before` waits for the response to close, also after an upgrade that passed.
    socket.once('close', () => outlet.destroy());
    this.res.once('finish', () => socket.resume().end(this.#drop));
  }

  /** `emit` says whether it found a listener. */
  release(emit: () => boolean): void {
    // The client has left, and a listener would wait in vain for the 'end' that says so.
    if (this.#socket.destroyed || this.#socket.readableEnded) return this.#drop();
    this.#socket.off('error', this.#drop);
    if (!emit()) this.#drop();
  }
}
