// The file over time: waits for other writers without blocking, and connects again when it has been replaced.
import { randomBytes } from 'node:crypto';
import type { MaybePromise } from '../../support/async.js';
import { DEADLINE_MS } from '../../support/deadline.js';
import type { Answers, Claim } from '../batch.js';
import { TICK_MS } from '../clock.js';
import type { Nonce } from '../store.js';
import { Connection, type Limits } from './connection.js';
import { loadDriver } from './driver.js';
import { Replaced, explain, isPassing } from './errors.js';
import { forgottenUpTo } from './nonces.js';

/** Just short of the verifier's deadline, whose error would not name the file. */
const PATIENCE_MS = DEADLINE_MS - 100;
const LONGEST_PAUSE_MS = 25;

export class SharedFile {
  readonly #driver = loadDriver();
  readonly #path: string;
  readonly #limits: Limits;
  #connection: Connection | undefined;
  /** Until the file can be read, a secret that no nonce has. */
  #secret: Uint8Array = randomBytes(32);
  #reached = 0;
  #inOrderAt = 0;
  #checkpointing = false;

  /** Throws if the file cannot be used. One that is only busy is waited for afterwards. */
  constructor(path: string, limits: Limits) {
    this.#path = path;
    this.#limits = limits;
    try {
      this.#use((connection) => connection.claimAll([]));
      void this.#checkpoint();
    } catch (error) {
      if (!isPassing(error)) throw explain(path, error);
      this.claimAll([]).catch(() => undefined);
    }
  }

  now(): number {
    return Date.now() + (this.#connection?.state.lead ?? 0);
  }

  stamp(): MaybePromise<number> {
    const date = (): number => {
      const state = this.#connection?.state;
      return Math.max(this.now(), state ? forgottenUpTo(state) + TICK_MS : 0);
    };
    return this.#isInOrder() ? date() : this.claimAll([]).then(date);
  }

  secret(): Uint8Array {
    this.#isInOrder();
    return this.#secret;
  }

  has(nonce: Nonce): Promise<boolean> {
    return this.#patiently((connection) => connection.has(nonce));
  }

  async claimAll(claims: readonly Claim[]): Promise<Answers> {
    const answers = await this.#patiently((connection) => connection.claimAll(claims));
    void this.#checkpoint();
    return answers.map((answer) => (typeof answer === 'string' ? answer : explain(this.#path, answer)));
  }

  /** Looks once a millisecond at most. Only a claim has to be sure, and it reports any error. */
  #isInOrder(): boolean {
    const now = Date.now();
    if (now === this.#inOrderAt) return true;
    try {
      if (!this.#use((connection) => connection.refresh())) return false;
    } catch {
      return false;
    }
    this.#inOrderAt = now;
    return true;
  }

  /** The claims are safe in the journal. After a failure, the next transaction brings another try. */
  async #checkpoint(): Promise<void> {
    if (!this.#connection?.owes || this.#checkpointing) return;
    this.#checkpointing = true;
    await this.#patiently((connection) => connection.checkpoint()).catch(() => undefined);
    this.#checkpointing = false;
  }

  async #patiently<T>(work: (connection: Connection) => T): Promise<T> {
    const deadline = performance.now() + PATIENCE_MS;
    for (let tries = 1; ; tries++) {
      try {
        return this.#use(work);
      } catch (error) {
        if (!isPassing(error) || performance.now() > deadline) throw explain(this.#path, error);
      }
      // At random, so that processes that met once do not meet again.
      const pause = Math.random() * Math.min(tries, LONGEST_PAUSE_MS);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  #use<T>(work: (connection: Connection) => T, mayReconnect = true): T {
    const connection = (this.#connection ??= new Connection(
      this.#driver,
      this.#path,
      this.#limits,
      this.#reached,
    ));
    this.#secret = connection.secret;
    try {
      return work(connection);
    } catch (error) {
      if (!(error instanceof Replaced)) throw error;
      // Never 0, which tells the next connection that there was one before.
      this.#reached = connection.reached || 1;
      this.#connection = undefined;
      connection.abandon();
      if (mayReconnect) return this.#use(work, false);
      throw error;
    }
  }
}
