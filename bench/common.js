// The users, the client's side, and the three libraries behind one interface.
import { hash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { digestAuth, memoryStore } from 'express-digest-auth';
import httpAuth from 'http-auth';
import { Passport } from 'passport';
import { DigestStrategy } from 'passport-http';

export const OURS = 'express-digest-auth';
export const REALM = 'bench';
export const URI = '/private/report?id=42';

export const scratch = mkdtempSync(join(tmpdir(), 'digest-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export const md5 = (text) => hash('md5', text);
const ha1Of = (index) => md5(`user${index}:${REALM}:secret`);

export function userFile(users) {
  const path = join(scratch, `users-${users}`);
  writeFileSync(path, Array.from({ length: users }, (_, i) => `user${i}:${REALM}:${ha1Of(i)}\n`).join(''));
  return path;
}

/** Each makes `(req, res, next)` middleware over an htdigest file, with replay checking on. */
export const LIBRARIES = {
  // An hour, as in http-auth, and room for 100,000 nonces.
  [OURS]: (file) =>
    digestAuth({ realm: REALM, provider: file, nonceLifetime: 3600, store: memoryStore({ size: '64M' }) }),

  'http-auth'(file) {
    const check = httpAuth.digest({ realm: REALM, file }).check((req) => req.passed());
    return (req, res, next) => {
      req.passed = next;
      check(req, res);
    };
  },

  // It has no replay check of its own, so it gets the cheapest one: a Map.
  'passport-http'(file) {
    const counts = new Map();
    return passportHttp(file, ({ nonce, nc }, done) => {
      const count = parseInt(nc, 16);
      done(null, count > (counts.get(nonce) ?? 0) && counts.set(nonce, count));
    });
  },
};

/** It has no file reader either, so its users are in a Map. */
export function passportHttp(file, validate) {
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  const users = new Map(lines.map((line) => line.split(':')).map(([name, , ha1]) => [name, { ha1 }]));
  const findUser = (name, done) => done(null, users.has(name) && name, users.get(name));
  const strategy = new DigestStrategy({ realm: REALM, qop: 'auth' }, findUser, validate);
  return new Passport().use(strategy).authenticate('digest', { session: false });
}

/** As Node's HTTP parser would hand it over: one flat string. */
export const flat = (text) => Buffer.from(text, 'latin1').toString('latin1');
export const request = (authorization) => ({
  method: 'GET',
  url: URI,
  headers: { host: 'localhost', authorization },
});
export const nonceIn = (challenge) => /nonce="([^"]+)"/.exec(challenge)[1];

/** A response that keeps only its challenge. */
export const response = {
  challenge: undefined,
  setHeader(name, value) {
    if (name === 'WWW-Authenticate') this.challenge = value;
  },
  writeHead() {},
  end() {},
};

export function newNonce(middleware) {
  middleware(request(), response);
  return nonceIn(response.challenge);
}

const HA2 = md5(`GET:${URI}`);

export function authorization(user, nonce, count) {
  const nc = count.toString(16).padStart(8, '0');
  const cnonce = md5(`${nonce}${nc}`).slice(0, 16);
  const digest = md5(`${ha1Of(user)}:${nonce}:${nc}:${cnonce}:auth:${HA2}`);
  return flat(
    `Digest username="user${user}", realm="${REALM}", nonce="${nonce}", uri="${URI}", algorithm=MD5, ` +
      `response="${digest}", qop=auth, nc=${nc}, cnonce="${cnonce}"`,
  );
}

/** Gives valid headers, never the same twice. Client i is user i with nonce i; they take turns in a scattered order. */
export function headerSource(nonces) {
  let sent = 0;
  return () => {
    const client = (sent * 7919) % nonces.length;
    return authorization(client, nonces[client], Math.floor(sent++ / nonces.length) + 1);
  };
}
