// Checks the options of digestAuth() once, and resolves them into what the verifier needs.
import cluster from 'node:cluster';
import { type KeyObject, createSecretKey, randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { addressMatcher } from './access/addresses.js';
import { type Memberships, groupFile } from './access/groups.js';
import { type Rule, toRule } from './access/require.js';
import { targetOf } from './http/request.js';
import { type Clock, systemClock } from './nonce/clock.js';
import { NonceIssuer } from './nonce/issuer.js';
import { MemoryStore, memoryStore } from './nonce/memory-store.js';
import type { NonceStore } from './nonce/store.js';
import { type Algorithm, type Qop, findAlgorithm, hashHex } from './protocol/algorithms.js';
import { type ChallengeBuilder, challengeBuilder } from './protocol/challenge.js';
import { hasControls } from './protocol/text.js';
import { auditProvider } from './providers/file-provider.js';
import { htdigestFile } from './providers/htdigest.js';
import { type Lookup, type Provider, chain } from './providers/provider.js';
import { isThenable } from './support/async.js';
import { checkKeys, checkList, checkPath, checkSize } from './support/checks.js';
import { kindOf, misuse, show, warn } from './support/errors.js';
import type { LiveFile } from './support/files.js';
import type { DigestAuthOptions } from './types.js';

type Name = keyof DigestAuthOptions;
type FromRequest<T> = (req: IncomingMessage) => T;

// prettier-ignore
const NAMES: readonly Name[] = [
  'realm', 'provider', 'domain', 'qop', 'algorithm', 'nonceLifetime', 'nonceFormat', 'ncCheck', 'store', 'secret',
  'queryStringHack', 'require', 'groupFile', 'allowFrom', 'satisfy', 'skip', 'requestUri', 'userhash', 'authInfo',
  'opaque', 'proxy', 'bodyLimit', 'onSuccess', 'onFailure', 'respond',
];

interface Role {
  readonly status: number;
  readonly credentials: string;
  readonly challenge: string;
  readonly info: string;
}

const ORIGIN: Role = {
  status: 401,
  credentials: 'authorization',
  challenge: 'WWW-Authenticate',
  info: 'Authentication-Info',
};

const PROXY: Role = {
  status: 407,
  credentials: 'proxy-authorization',
  challenge: 'Proxy-Authenticate',
  info: 'Proxy-Authentication-Info',
};

export interface Config extends Pick<DigestAuthOptions, 'skip' | 'onSuccess' | 'onFailure' | 'respond'> {
  readonly realm: string;
  readonly role: Role;
  readonly algorithms: readonly Algorithm[];
  readonly qops: readonly Qop[];
  readonly userhash: boolean;
  readonly authInfo: boolean;
  readonly ncCheck: boolean;
  readonly oneUse: boolean;
  readonly bodyLimit: number;
  readonly challenges: ChallengeBuilder;
  readonly issuer: NonceIssuer;
  readonly store: NonceStore;
  readonly clock: Clock;
  readonly bindTo: FromRequest<string> | undefined;
  readonly requestUri: FromRequest<string>;
  readonly mayDropQuery: FromRequest<boolean>;
  readonly allowsAddress: ((address: unknown) => boolean) | undefined;
  readonly satisfy: 'all' | 'any';
  readonly rule: Rule;
  readonly groups: LiveFile<Memberships> | undefined;
  readonly lookup: Lookup;
}

let processStore: NonceStore | undefined;
let processSecret: KeyObject | undefined;
let warnedOfCluster = false;

export function resolveOptions(options: unknown): Config {
  const given = checkKeys('digestAuth: options', options, NAMES);
  const { nonceFormat = {}, require: requirement = 'valid-user', bodyLimit = '1M', allowFrom } = given;
  const format = checkKeys('digestAuth: nonceFormat', nonceFormat, ['encoding', 'bindTo']);
  const realm = checkRealm(given.realm);
  const qops = checkQops(given.qop);
  const algorithms = checkAlgorithms(given.algorithm, qops);
  const lifetime = checkLifetime(given.nonceLifetime);
  const store = checkStore(given.store);
  const userhash = checkFlag('userhash', given.userhash, false);
  const satisfy = checkChoice('satisfy', given.satisfy, ['all', 'any']);
  if (satisfy === 'any' && allowFrom === undefined) {
    throw wrong(
      'satisfy',
      "'all' when there is no allowFrom",
      show(satisfy),
      'List the addresses in allowFrom.',
    );
  }

  return {
    realm,
    role: checkFlag('proxy', given.proxy, false) ? PROXY : ORIGIN,
    algorithms,
    qops,
    userhash,
    authInfo: checkFlag('authInfo', given.authInfo, false),
    ncCheck: checkFlag('ncCheck', given.ncCheck, true),
    oneUse: lifetime === 0,
    bodyLimit: checkSize('digestAuth: bodyLimit', bodyLimit),
    challenges: challengeBuilder({
      realm,
      algorithms,
      qops,
      userhash,
      domain: checkDomain(given.domain),
      opaque: checkOpaque(given.opaque),
    }),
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
    requestUri: checkTextCallback('requestUri', given.requestUri) ?? targetOf,
    mayDropQuery: checkQueryStringHack(given.queryStringHack),
    allowsAddress: allowFrom === undefined ? undefined : addressMatcher(allowFrom),
    satisfy,
    rule: toRule(requirement),
    skip: checkFunction('skip', given.skip),
    onSuccess: checkFunction('onSuccess', given.onSuccess),
    onFailure: checkFunction('onFailure', given.onFailure),
    respond: checkFunction('respond', given.respond),
    // Files come last, so that a wrong option is reported before any is read.
    groups:
      given.groupFile === undefined
        ? undefined
        : groupFile(checkPath('digestAuth: groupFile', given.groupFile)),
    lookup: checkProviders(given.provider, realm, algorithms),
  };
}

function wrong(name: string, expected: string, got: string, remedy: string): TypeError {
  return misuse(`digestAuth: ${name}`, expected, got, remedy);
}

function checkFlag(name: Name, value: unknown, preset: boolean): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? preset;
  throw wrong(name, 'true or false', show(value), `Leave it out for ${preset}.`);
}

/** The first choice is the default. */
function checkChoice<T extends string>(name: string, value: unknown, choices: [T, T]): T {
  if (value === undefined || choices.includes(value as T)) return (value as T | undefined) ?? choices[0];
  throw wrong(name, `'${choices[0]}' or '${choices[1]}'`, show(value), `Leave it out for '${choices[0]}'.`);
}

function checkFunction<T>(name: string, value: unknown): T | undefined {
  if (value === undefined || typeof value === 'function') return value as T | undefined;
  throw wrong(name, 'a function', show(value), 'Pass a function, or leave it out.');
}

/** For a callback that is not awaited. */
function callNow(name: string, callback: FromRequest<unknown>, req: IncomingMessage): unknown {
  const result = callback(req);
  if (!isThenable(result)) return result;
  result.then(undefined, () => undefined);
  throw wrong(name, 'synchronous', 'a promise', 'Do the asynchronous work in an earlier middleware.');
}

function checkTextCallback(name: string, value: unknown): FromRequest<string> | undefined {
  const callback = checkFunction<FromRequest<unknown>>(name, value);
  if (!callback) return undefined;
  return (req) => {
    const text = callNow(name, callback, req);
    if (typeof text === 'string') return text;
    throw wrong(`the result of ${name}`, 'a string', kindOf(text), 'Return one for every request.');
  };
}

function checkQueryStringHack(value: unknown = false): FromRequest<boolean> {
  if (typeof value === 'boolean') return () => value;
  // Unlike test(), search() keeps no state for a RegExp with the g flag.
  if (value instanceof RegExp) return (req) => (req.headers['user-agent'] ?? '').search(value) !== -1;
  if (typeof value === 'function') {
    return (req) => callNow('queryStringHack', value as FromRequest<unknown>, req) === true;
  }
  throw wrong(
    'queryStringHack',
    'true, a RegExp or a function',
    show(value),
    'Use /MSIE/ for old Internet Explorer.',
  );
}

function checkRealm(value: unknown): string {
  if (typeof value === 'string' && value !== '' && !hasControls(value)) return value;
  const remedy = "Name the protected area as your user file does, for example 'private area'.";
  throw wrong('realm', 'text without control characters', show(value), remedy);
}

function checkDomain(value: unknown): string[] {
  if (value === undefined) return [];
  return checkList('digestAuth: domain', value).map((uri) => {
    if (typeof uri === 'string' && /^[!#-[\]-~]+$/.test(uri)) return uri;
    const remedy = "Give each URI as a list item, percent-encoded: ['/private/', '/my%20docs/'].";
    throw wrong('domain', 'a URI or a list of URIs', show(uri), remedy);
  });
}

function checkOpaque(value: unknown): string | undefined {
  if (value === undefined || (typeof value === 'string' && /^[ -~]+$/.test(value))) return value;
  throw wrong('opaque', 'printable ASCII text', show(value), 'Use hex or base64.');
}

function checkQops(value: unknown = 'auth'): Qop[] {
  const list = checkList('digestAuth: qop', value);
  const qops = list.map((name) => {
    const qop = typeof name === 'string' && name.toLowerCase();
    if (qop === 'auth' || qop === 'auth-int' || (qop === 'none' && list.length === 1)) return qop;
    const expected = "'none' alone, 'auth', 'auth-int' or a list of the last two";
    throw wrong('qop', expected, show(name), "Use 'auth' unless a client needs another.");
  });
  return [...new Set(qops)];
}

function checkAlgorithms(value: unknown = 'MD5', qops: Qop[]): Algorithm[] {
  const algorithms = checkList('digestAuth: algorithm', value).map((name) => {
    const algorithm = findAlgorithm(name);
    if (!algorithm) {
      const expected = 'MD5, SHA-256 or SHA-512-256, with or without -sess';
      throw wrong('algorithm', expected, show(name), "To offer several, use a list: ['MD5', 'SHA-256'].");
    }
    if (algorithm.session && qops.includes('none')) {
      const remedy = `Use ${algorithm.hash}, or qop 'auth': -sess needs the cnonce that only a qop brings.`;
      throw wrong('algorithm', "one without -sess when qop is 'none'", show(name), remedy);
    }
    try {
      hashHex(algorithm.hash, '');
    } catch {
      throw wrong(
        'algorithm',
        'one that this runtime allows',
        show(name),
        "Under FIPS, use 'SHA-256' alone.",
      );
    }
    return algorithm;
  });
  return [...new Set(algorithms)];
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

function checkSecrets(value: unknown, store: NonceStore): KeyObject[] {
  const remedy = 'Make one with `openssl rand -hex 32` and give the same to every process.';
  if (value === undefined) {
    if (store.shared) throw wrong('secret', 'set when the store is shared', 'undefined', remedy);
    return [(processSecret ??= createSecretKey(randomBytes(32)))];
  }
  return checkList('digestAuth: secret', value).map((secret) => {
    const bytes = typeof secret === 'string' ? Buffer.from(secret) : secret;
    if (bytes instanceof Uint8Array && bytes.length >= 16) return createSecretKey(bytes);
    const got = bytes instanceof Uint8Array ? `${bytes.length} bytes` : kindOf(secret);
    throw wrong('secret', 'a string or Buffer of 16 bytes or more', got, remedy);
  });
}

function checkProviders(value: unknown, realm: string, algorithms: Algorithm[]): Lookup {
  const providers = checkList('digestAuth: provider', value).map((item) => {
    if (typeof item === 'function') return item as Provider;
    if ((typeof item === 'string' && item !== '') || item instanceof URL) return htdigestFile(item);
    const remedy = "Use an htdigest file's path, staticUsers({ name: password }) or keyValue(store).";
    throw wrong('provider', 'a path, a function or a list of these', kindOf(item), remedy);
  });
  for (const provider of providers) for (const { hash } of algorithms) auditProvider(provider, realm, hash);
  return chain(providers);
}
