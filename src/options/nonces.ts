// How nonces are made, and where their counts are kept.
import cluster from 'node:cluster';
import { randomBytes } from 'node:crypto';
import { type Clock, systemClock } from '../nonce/clock.js';
import { NonceIssuer } from '../nonce/issuer.js';
import { MemoryStore, memoryStore } from '../nonce/memory-store.js';
import type { NonceStore } from '../nonce/store.js';
import { checkKeys, checkList } from '../support/checks.js';
import { kindOf, show, warn } from '../support/errors.js';
import { type FromRequest, type Given, checkChoice, checkFlag, checkTextCallback, wrong } from './checks.js';

export interface NonceOptions {
  readonly ncCheck: boolean;
  readonly oneUse: boolean;
  readonly issuer: NonceIssuer;
  readonly store: NonceStore;
  readonly clock: Clock;
  readonly bindTo: FromRequest<string> | undefined;
}

let processStore: NonceStore | undefined;
let processSecret: Uint8Array | undefined;
let warnedOfCluster = false;

export function nonceOptions(given: Given, realm: string): NonceOptions {
  const { nonceFormat = {} } = given;
  const format = checkKeys('digestAuth: nonceFormat', nonceFormat, ['encoding', 'bindTo']);
  const lifetime = checkLifetime(given.nonceLifetime);
  const store = checkStore(given.store);
  return {
    ncCheck: checkFlag('ncCheck', given.ncCheck, true),
    oneUse: lifetime === 0,
    issuer: new NonceIssuer({
      realm,
      lifetime,
      secrets: checkSecrets(given.secret, store),
      encoding: checkChoice('nonceFormat.encoding', format.encoding, ['hex', 'base64url']),
      recall: store instanceof MemoryStore ? store.recall : undefined,
    }),
    store,
    clock: store.clock ?? systemClock,
    bindTo: checkTextCallback('nonceFormat.bindTo', format.bindTo),
  };
}

function checkLifetime(value: unknown = 300): number {
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  const remedy = value === Infinity ? 'Use -1 for no expiry.' : 'Use 300 for five minutes.';
  throw wrong('nonceLifetime', 'a number of seconds', show(value), remedy);
}

function checkStore(value: unknown = (processStore ??= memoryStore())): NonceStore {
  const store = value as Partial<NonceStore> | null;
  if (
    typeof store?.claim !== 'function' ||
    typeof store.seen !== 'function' ||
    typeof store.shared !== 'boolean'
  ) {
    const remedy = 'Use memoryStore() or redisStore(client).';
    throw wrong('store', 'an object with claim(), seen() and a boolean shared', kindOf(value), remedy);
  }
  if (cluster.isWorker && !store.shared && !warnedOfCluster) {
    warnedOfCluster = true;
    warn(
      'CLUSTER',
      'digestAuth() runs in a cluster worker and keeps its nonces to itself, so logins can fail or be replayed ' +
        'on another worker. Give every worker store: redisStore(client) and the same secret.',
    );
  }
  return store as NonceStore;
}

function checkSecrets(value: unknown, store: NonceStore): Uint8Array[] {
  const remedy = 'Make one with `openssl rand -hex 32` and give the same to every process.';
  if (value === undefined) {
    if (store.shared) throw wrong('secret', 'set when the store is shared', 'undefined', remedy);
    return [(processSecret ??= randomBytes(32))];
  }
  return checkList('digestAuth: secret', value).map((secret) => {
    const bytes = typeof secret === 'string' ? Buffer.from(secret) : secret;
    if (bytes instanceof Uint8Array && bytes.length >= 16) return bytes;
    const got = bytes instanceof Uint8Array ? `${bytes.length} bytes` : kindOf(secret);
    throw wrong('secret', 'a string or Buffer of 16 bytes or more', got, remedy);
  });
}
