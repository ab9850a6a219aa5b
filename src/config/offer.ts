// Checks the options that say what the challenge offers, and so what a client's header may use.
import type { OfferSettings, Role } from '../access/login-settings.js';
import { type Algorithm, type Qop, findAlgorithm, isAllowed } from '../protocol/algorithms.js';
import { basicChallenge, challengeBuilder } from '../protocol/challenge.js';
import { hasControls } from '../protocol/text.js';
import { checkList } from '../support/arguments.js';
import { show } from '../support/errors.js';
import { type RawOptions, checkFlag, optionError } from './raw-options.js';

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

export function resolveOffer(raw: RawOptions): OfferSettings {
  const qops = checkQops(raw.qop);
  const offer = {
    realm: checkRealm(raw.realm),
    algorithms: checkAlgorithms(raw.algorithm, qops),
    qops,
    userhash: checkFlag('userhash', raw.userhash, false),
    charset: checkFlag('charset', raw.charset, true),
    domain: checkDomain(raw.domain),
    opaque: checkOpaque(raw.opaque),
  };
  const proxy = checkFlag('proxy', raw.proxy, false);
  return {
    ...offer,
    role: proxy ? PROXY : ORIGIN,
    marksPrivate: !checkFlag('sharedCache', raw.sharedCache, false) && !proxy,
    authInfo: checkFlag('authInfo', raw.authInfo, false),
    challenges: challengeBuilder(offer),
    hashes: [...new Set(offer.algorithms.map(({ hash }) => hash))],
    basic: checkBasic(raw.basic),
    basicChallenge: basicChallenge(offer),
  };
}

function checkBasic(value: unknown = false): OfferSettings['basic'] {
  if (typeof value === 'boolean' || typeof value === 'function') return value as OfferSettings['basic'];
  throw optionError('basic', 'true, false or a function', show(value), 'Use true to take Basic over TLS.');
}

function checkRealm(value: unknown): string {
  if (typeof value === 'string' && value !== '' && !hasControls(value)) return value;
  const remedy = "Name the protected area as your user file does, for example 'private area'.";
  throw optionError('realm', 'text without control characters', show(value), remedy);
}

function checkDomain(value: unknown): string[] {
  if (value === undefined) return [];
  return checkList('digestAuth: domain', value).map((uri) => {
    if (typeof uri === 'string' && /^[!#-[\]-~]+$/.test(uri)) return uri;
    const remedy = "Give each URI as a list item, percent-encoded: ['/private/', '/my%20docs/'].";
    throw optionError('domain', 'a URI or a list of URIs', show(uri), remedy);
  });
}

function checkOpaque(value: unknown): string | undefined {
  if (value === undefined || (typeof value === 'string' && /^[ -~]+$/.test(value))) return value;
  throw optionError('opaque', 'printable ASCII text', show(value), 'Use hex or base64.');
}

function checkQops(value: unknown = 'auth'): Qop[] {
  const qops = checkList('digestAuth: qop', value).map((name) => {
    const qop = typeof name === 'string' && name.toLowerCase();
    if (qop === 'auth' || qop === 'auth-int' || qop === 'none') return qop;
    const expected = "'auth', 'auth-int', 'none' or a list of these";
    throw optionError('qop', expected, show(name), "Use 'auth' unless a client needs another.");
  });
  return [...new Set(qops)];
}

function checkAlgorithms(value: unknown = 'MD5', qops: Qop[]): Algorithm[] {
  const algorithms = checkList('digestAuth: algorithm', value).map((name) => {
    const algorithm = findAlgorithm(name);
    if (!algorithm) {
      const expected = 'MD5, SHA-256 or SHA-512-256, with or without -sess';
      throw optionError(
        'algorithm',
        expected,
        show(name),
        "To offer several, use a list: ['MD5', 'SHA-256'].",
      );
    }
    if (algorithm.session && qops.includes('none')) {
      const remedy = `Use ${algorithm.hash}, or qop 'auth': -sess needs the cnonce that only a qop brings.`;
      throw optionError('algorithm', "one without -sess when qop is 'none'", show(name), remedy);
    }
    if (!isAllowed(algorithm.hash)) {
      throw optionError(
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
