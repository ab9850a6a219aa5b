// The users, and the client's side of a login.
import { hash } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Middleware } from './libraries.js';

export const REALM = 'bench';
export const URI = '/private/report?id=42';

export const scratch = mkdtempSync(join(tmpdir(), 'digest-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export const md5 = (text: string): string => hash('md5', text);
export const ha1Of = (name: string): string => md5(`${name}:${REALM}:secret`);

/** The users are user0, user1 and so on. */
export function userFile(users: number, stem = 'user'): string {
  const path = join(scratch, `users-${users}-${md5(stem)}`);
  writeFileSync(
    path,
    Array.from({ length: users }, (_, i) => `${stem}${i}:${REALM}:${ha1Of(stem + i)}\n`).join(''),
  );
  return path;
}

/** As Node's HTTP parser would hand it over: one flat string, with a character for each byte. */
export const flat = (text: string): string => Buffer.from(text).toString('latin1');

const socket = { remoteAddress: '127.0.0.1' };
export type RequestLine = readonly [method: string, url: string];
const USUAL: RequestLine = ['GET', URI];
export const request = (authorization?: string, [method, url] = USUAL): IncomingMessage =>
  ({ method, url, headers: { host: 'localhost', authorization }, socket }) as IncomingMessage;

let challenge = '';

/** A response that keeps only its challenge. */
export class FakeResponse {
  setHeader(name: string, value: string): void {
    if (name === 'WWW-Authenticate') challenge = value;
  }
  getHeader(): void {}
  writeHead(): void {}
  end(): void {}
}

export const response = new FakeResponse() as unknown as ServerResponse;

export const nonceIn = (text: string): string => /nonce="([^"]+)"/.exec(text)![1]!;
export const lastChallenge = (): string => challenge;

export function never(): never {
  throw new Error('a request without a valid login was passed on');
}

export function newNonce(middleware: Middleware): string {
  middleware(request(), response, never);
  return nonceIn(challenge);
}

/** `sentName` is how the header spells the name. */
export function authorization(
  name: string,
  nonce: string,
  count: number,
  sentName = name,
  more = '',
  [method, uri] = USUAL,
): string {
  const nc = count.toString(16).padStart(8, '0');
  const cnonce = md5(`${nonce}${nc}`).slice(0, 16);
  const digest = md5(`${ha1Of(name)}:${nonce}:${nc}:${cnonce}:auth:${md5(`${method}:${uri}`)}`);
  return flat(
    `Digest username="${sentName}", realm="${REALM}", nonce="${nonce}", uri="${uri}", algorithm=MD5, ` +
      `response="${digest}", qop=auth, nc=${nc}, cnonce="${cnonce}"${more}`,
  );
}

/** Gives valid headers, never the same twice. Client i is user i with nonce i; they take turns in a scattered order. */
export function headerSource(nonces: string[], line = USUAL): () => string {
  let sent = 0;
  return () => {
    const client = (sent * 7919) % nonces.length;
    const count = Math.floor(sent++ / nonces.length) + 1;
    return authorization(`user${client}`, nonces[client]!, count, undefined, '', line);
  };
}
