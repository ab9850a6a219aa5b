// Checks the options that say how nonces are made, and where their counts are kept.
import { randomBytes } from 'node:crypto';
import type { NonceSettings } from '../access/login-settings.js';
import { type IssuerSettings, NonceIssuer } from '../protocol/nonce.js';
import { systemClock } from '../stores/clock.js';
import { MemoryStore, memoryStore } from '../stores/memory.js';
import { type NonceStore, OWN_SECRET, type StoreWithSecret } from '../stores/store.js';
import { checkKeys, checkList } from '../support/arguments.js';
import { isClusterWorker } from '../support/builtins.js';
import { kindOf, show } from '../support/errors.js';
import { warnOfOtherProcesses, watchForOtherProcesses } from '../warnings/other-processes.js';
import { type RawOptions, checkChoice, checkTextCallback, optionError } from './raw-options.js';

let processStore: NonceStore | undefined;
let processSecret: Uint8Array | undefined;

export function resolveNonces(raw: RawOptions, realm: string): NonceSettings {
  const { nonceFormat = {} } = raw;
  const format = checkKeys('digestAuth: nonceFormat', nonceFormat, ['encoding', 'bindTo']);
  const lifetime = checkLifetime(raw.nonceLifetime);
  const store = checkStore(raw.store);
  const memory = store instanceof MemoryStore ? store : undefined;
  const ncCheck = checkNcCheck(raw.ncCheck);
  const issuer = new NonceIssuer({
    realm,
    lifetime,
    secrets: checkSecrets(raw.secret, store),
    encoding: checkChoice('nonceFormat.encoding', format.encoding, ['hex', 'base64url']),
    recall: memory?.recall,
  });
  const bindTo = checkTextCallback('nonceFormat.bindTo', format.bindTo);
  return {
    ncCheck,
    oneUse: lifetime === 0,
    issuer,
    store,
    memory,
    clock: store.clock ?? systemClock,
    bindTo,
    binder: format.bindTo,
    noteUnsigned: store.shared ? undefined : watchForOtherProcesses(issuer),
  };
}

function checkNcCheck(value: unknown = true): NonceSettings['ncCheck'] {
  if (typeof value === 'boolean' || value === 'header') return value;
  throw optionError(
    'ncCheck',
    "true, false or 'header'",
    show(value),
    "Use 'header' for clients that repeat a count.",
  );
}

function checkLifetime(value: unknown = 300): number {
  if (typeof value === 'number' && Number.isFinite(value)) return value;
  const remedy = value === Infinity ? 'Use -1 for no expiry.' : 'Use 300 for five minutes.';
  throw optionError('nonceLifetime', 'a number of seconds', show(value), remedy);
}

function checkStore(value: unknown = (processStore ??= memoryStore())): NonceStore {
  const store = value as Partial<NonceStore> | null;
  if (
    typeof store?.claim !== 'function' ||
    typeof store.seen !== 'function' ||
    typeof store.shared !== 'boolean'
  ) {
    const remedy = 'Use memoryStore(), sqliteStore(path) or redisStore(client).';
    throw optionError('store', 'an object with claim(), seen() and a boolean shared', kindOf(value), remedy);
  }
  if (!store.shared && isClusterWorker()) warnOfOtherProcesses('runs in a cluster worker');
  return store as NonceStore;
}

function checkSecrets(value: unknown, store: NonceStore): IssuerSettings['secrets'] {
  const remedy = 'Make one with `openssl rand -hex 32` and give the same to every process.';
  if (value === undefined) {
    if (OWN_SECRET in store) return (store as StoreWithSecret)[OWN_SECRET];
    if (store.shared) throw optionError('secret', 'set when the store is shared', 'undefined', remedy);
    // The secret is made on first use, because workerd gives no random bytes while a module loads.
    return () => (processSecret ??= randomBytes(32));
  }
  return checkList('digestAuth: secret', value).map((secret) => {
    const bytes = typeof secret === 'string' ? Buffer.from(secret) : secret;
    if (bytes instanceof Uint8Array && bytes.length >= 16) return bytes;
    const got = bytes instanceof Uint8Array ? `${bytes.length} bytes` : kindOf(secret);
    throw optionError('secret', 'a string or Buffer of 16 bytes or more', got, remedy);
  });
}
