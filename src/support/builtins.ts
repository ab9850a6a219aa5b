// Loads those of Node's modules that some runtimes lack, as Cloudflare's workerd does under an older compatibility
// date. A plain import of one would stop the whole package from loading there.
import nodeModule from 'node:module';
import { ourError } from './errors.js';

/** Node's createRequire(). If webpack saw a call of that, it would put its own in place, which finds nothing. */
export const requireFrom = (path: string): NodeJS.Require => Reflect.get(nodeModule, 'createRequire')(path);

function load(name: string): object | undefined {
  try {
    // Node has getBuiltinModule() from 20.16.
    return process.getBuiltinModule ? process.getBuiltinModule(name) : (requireFrom('/')(name) as object);
  } catch {
    return undefined;
  }
}

function failingOnUse(name: string): object {
  const fail = (): never => {
    throw ourError(
      'SETUP',
      `express-digest-auth: this runtime has no ${name}, so it cannot use files. ` +
        'Take users from staticUsers(), keyValue() or your own function.',
    );
  };
  return new Proxy({}, { get: fail });
}

export const fs = (load('node:fs') ?? failingOnUse('node:fs')) as typeof import('node:fs');
export const os = (load('node:os') ?? failingOnUse('node:os')) as typeof import('node:os');
/** Loaded on first use, because most apps never need it from us. */
export const http = (): typeof import('node:http') => load('node:http') as typeof import('node:http');
export const https = (): typeof import('node:https') => load('node:https') as typeof import('node:https');
export const isClusterWorker = (): boolean =>
  (load('node:cluster') as { isWorker?: boolean })?.isWorker === true;
