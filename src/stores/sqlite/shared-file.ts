// Looks after the connection: waits for other writers without blocking, and opens a new file if the old one has gone.
import { randomBytes } from 'node:crypto';
import type { Nonce } from '../../protocol/nonce.js';
import type { MaybePromise } from '../../support/async.js';
import { DEADLINE_MS } from '../../support/deadline.js';
import type { Answers, Claim } from '../batch.js';
import { TICK_MS } from '../clock.js';
import { Connection, type Limits } from './connection.js';
import { loadDriver } from './driver.js';
import { Fault, isBusy, toSqliteError } from './errors.js';
import { forgottenUpTo } from './nonces.js';

/** We give up just before the verifier's time limit, because its error would not name the file. */
const PATIENCE_MS = DEADLINE_MS - 100;
const LONGEST_PAUSE_MS = 25;

export class SharedFile {
  readonly #driver = loadDriver();
  readonly #path: string;
  readonly #limits: Limits;
  #connection: Connection | undefined;
  /** The file's secret. Until the file can be read, this is a random one, which no nonce was signed with. */
  #secret: Uint8Array = randomBytes(32);
  #reached = 0;
  #inOrderAt = 0;
  #preparing: Promise<unknown> | undefined;
  #closed = false;

  /** Throws if the file cannot be used. One that is only busy is waited for afterwards. */
  constructor(path: string, limits: Limits) {
    this.#path = path;
    this.#limits = limits;
    try {
      this.#use((connection) => connection.claimAll([]));
    } catch (error) {
      if (isBusy(error)) {
        this.#prepare().catch(() => undefined);
      } else {
        this.close();
        throw toSqliteError(path, error);
      }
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
    return this.#isInOrder() ? date() : this.#prepare().then(date);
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
    return answers.map((answer) => (typeof answer === 'string' ? answer : toSqliteError(this.#path, answer)));
  }

  close(): void {
    this.#closed = true;
    this.#inOrderAt = 0;
    this.#disconnect();
  }

  /**
   * Whether nonces can be dated without a transaction. It looks once a millisecond at most, and leaves errors to
   * claims.
   */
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

  /** All challenges that wait for the file share one transaction. */
  #prepare(): Promise<unknown> {
    return (this.#preparing ??= this.claimAll([]).finally(() => (this.#preparing = undefined)));
  }

  async #patiently<T>(work: (connection: Connection) => T): Promise<T> {
    const deadline = performance.now() + PATIENCE_MS;
    for (let tries = 1; ; tries++) {
      try {
        return this.#use(work);
      } catch (error) {
        if (!isBusy(error) || performance.now() > deadline) throw toSqliteError(this.#path, error);
      }
      // The pause is random, so that two processes that collided once do not collide again.
      const pause = Math.random() * Math.min(tries, LONGEST_PAUSE_MS);
      await new Promise((resolve) => setTimeout(resolve, pause));
    }
  }

  #use<T>(work: (connection: Connection) => T): T {
    if (this.#closed)
      throw new Fault('STORE_CLOSED', 'the store is closed. Call close() after the last request.');
    if (this.#connection?.isGone()) this.#disconnect();
    this.#connection ??= new Connection(this.#driver, this.#path, this.#limits, this.#reached);
    this.#secret = this.#connection.secret;
    return work(this.#connection);
  }

  #disconnect(): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#reached = connection.reached;
    this.#connection = undefined;
    connection.close();
  }
}
