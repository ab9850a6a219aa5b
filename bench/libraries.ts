// The libraries behind one interface.
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import * as current from 'express-digest-auth';
import httpAuth from 'http-auth';
import { Passport } from 'passport';
import { DigestStrategy, type DigestValidateFunction } from 'passport-http';
import { LATEST, loadRelease } from '../test/helpers/release.js';
import { REALM, md5 } from './client.js';

export type Middleware = (req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void) => void;

export const OURS = 'express-digest-auth';
export const RELEASE = `release ${LATEST}`;
export const IN_FRONT = 'guardServer()';
export const IDENTIFIED = 'a user from identify';
export const BARE = 'no authentication';
export const FLOOR = 'two hashes alone';

/** The least that any Digest check does. It judges nothing. */
export const twoHashes: Middleware = (req, res, next) => {
  md5(`${req.headers.authorization?.slice(0, 128)}:${md5(`${req.method}:${req.url}`)}`);
  next();
};

/** Nonces last an hour, as in http-auth, and there is room for 100,000. */
export function ours(
  file: string,
  options: Partial<current.SiteOptions> = {},
  build = current,
): current.DigestAuth {
  const store = build.memoryStore({ size: '64M' });
  return build.digestAuth({ realm: REALM, provider: file, nonceLifetime: 3600, store, ...options });
}

/** A table that the benchmark's own request is not in. A third of its locations have a `:name`. */
export function otherLocations(size: number): Record<string, current.LocationOptions> {
  const paths = Array.from({ length: size }, (_, i) => `/area${i}${['', '/docs', '/:name'][i % 3]}`);
  return Object.fromEntries(paths.map((path) => [path, { read: 'valid-user', write: { users: ['user0'] } }]));
}

/** It has no file reader, so its users are in a Map. */
export function passportHttp(file: string, validate?: DigestValidateFunction): Middleware {
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  const users = new Map(lines.map((line) => line.split(':')).map(([name, , ha1]) => [name, { ha1 }]));
  const strategy = new DigestStrategy(
    { realm: REALM, qop: 'auth' },
    (name, done) => done(null, users.has(name) && name, users.get(name)),
    validate,
  );
  return new Passport().use(strategy).authenticate('digest', { session: false }) as Middleware;
}

/** Each makes middleware over an htdigest file, with replay checking on. Ours is first, as a race compares with that. */
export const LIBRARIES: Record<string, (file: string) => Middleware> = {
  [OURS]: ours,

  'http-auth'(file) {
    type Marked = IncomingMessage & { passed?: () => void };
    const check = httpAuth.digest({ realm: REALM, file }).check((req: Marked) => req.passed!());
    return (req: Marked, res, next) => {
      req.passed = next;
      check(req, res);
    };
  },

  // It has no replay check of its own, so it gets the cheapest one: a Map.
  'passport-http'(file) {
    const counts = new Map<string, number>();
    return passportHttp(file, ({ nonce, nc }, done) => {
      const count = parseInt(String(nc), 16);
      const isNew = count > (counts.get(nonce) ?? 0);
      if (isNew) counts.set(nonce, count);
      done(null, isNew);
    });
  },
};

export async function withRelease(): Promise<typeof LIBRARIES> {
  const release = await loadRelease();
  return { ...LIBRARIES, [RELEASE]: (file) => ours(file, {}, release) };
}
