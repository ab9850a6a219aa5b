// Tracers such as OpenTelemetry wrap emit() on the prototype of Node's servers, and open a span around each call.
// guardServer() replaces emit() too. This class gives each request one span, which covers both the guard and the app.
import { EventEmitter } from 'node:events';
import { http, https } from '../../support/builtins.js';

type Listener = (event: string, args: unknown[]) => void;

/* eslint-disable @typescript-eslint/unbound-method -- Each emit() is looked up anew, and called on a chosen object. */
export class Tracers {
  readonly #server: EventEmitter;
  readonly #events: readonly string[];
  readonly #listener: Listener;
  /** An emit() that someone put on the server object itself before we did. */
  readonly #ownEmit: EventEmitter['emit'] | undefined;
  /**
   * True if the server has Node's own emit(). Any other may serve requests itself, so it runs only after the verdict.
   */
  readonly #isStock: boolean;
  #standIn: EventEmitter | undefined;

  constructor(server: EventEmitter, events: readonly string[], listener: Listener) {
    this.#server = server;
    this.#events = events;
    this.#listener = listener;
    this.#ownEmit = Object.hasOwn(server, 'emit') ? server.emit : undefined;
    this.#isStock = [http, https].some((load) => {
      const { Server } = load();
      return server instanceof Server && server.emit === Server.prototype.emit;
    });
  }

  /** Calls our listener inside the tracer's span. The tracer gets a stand-in for the server, with no other listener. */
  enter(event: string, args: unknown[]): void {
    const emit = this.#inheritedEmit();
    if (!this.#isStock || emit === EventEmitter.prototype.emit) return this.#listener(event, args);
    emit.call((this.#standIn ??= this.#makeStandIn()), event, ...args);
  }

  /** Calls the server's listeners for an event that has been through enter(), with no second span. */
  proceed(event: string, args: unknown[]): boolean {
    return this.#isStock
      ? EventEmitter.prototype.emit.call(this.#server, event, ...args)
      : this.emit(event, args);
  }

  /** Emits an event as the server would have without us. */
  emit(event: string, args: unknown[]): boolean {
    return (this.#ownEmit ?? this.#inheritedEmit()).call(this.#server, event, ...args);
  }

  #inheritedEmit(): EventEmitter['emit'] {
    return (Object.getPrototypeOf(this.#server) as EventEmitter).emit;
  }

  #makeStandIn(): EventEmitter {
    const standIn = new EventEmitter();
    for (const event of this.#events) standIn.on(event, (...args) => this.#listener(event, args));
    return Object.setPrototypeOf(standIn, this.#server) as EventEmitter;
  }
}
