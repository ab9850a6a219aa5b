// Checks what explain() was given, and makes the Node request that callbacks get.
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { addressIn } from '../../access/addresses.js';
import { fromWire, isAscii } from '../../protocol/text.js';
import { checkKeys, isMethodName, isPlainObject } from '../../support/arguments.js';
import { http } from '../../support/builtins.js';
import { kindOf, show, usageError } from '../../support/errors.js';

const KEYS = ['url', 'method', 'user', 'headers', 'address'] as const;
const ELSEWHERE = { url: ['path', 'uri'], user: ['username'], address: ['ip'] };

const wrong = (key: string, expected: string, got: string, remedy: string): TypeError =>
  usageError(`explain: ${key}`, expected, got, remedy);

export function makeRequest(described: unknown): { req: IncomingMessage; username: string | undefined } {
  const {
    url,
    method = 'GET',
    user,
    headers,
    address,
  } = checkKeys('explain: request', described, KEYS, ELSEWHERE);
  // A query may hold a token, so the url is not shown.
  if (typeof url !== 'string' || !url.startsWith('/') || /[^ -~\x80-\uffff]/.test(url))
    throw wrong(
      'url',
      'a path that starts with "/"',
      kindOf(url),
      "Write it from the mount, as '/team/plan.txt'.",
    );
  if (!isMethodName(method))
    throw wrong('method', 'the name of a method', show(method), "Use 'PUT', or leave it out for GET.");
  if (user !== undefined && (typeof user !== 'string' || user === ''))
    throw wrong('user', "a user's name", kindOf(user), 'Leave it out for a stranger.');
  if (address !== undefined && !addressIn(address))
    throw wrong('address', 'an IP address', show(address), "Use '192.0.2.7', or leave it out.");

  const req = new (http().IncomingMessage)({ remoteAddress: address } as Socket);
  req.method = method.toUpperCase();
  req.url = asSent(url);
  Object.assign(req, { httpVersion: '1.1', httpVersionMajor: 1, httpVersionMinor: 1 });
  if (headers !== undefined) addHeaders(req, headers);
  // Its body is empty, so that a callback that reads it does not wait.
  req.complete = true;
  req._read = () => req.push(null);
  return { req: Object.assign(req, { ip: address, originalUrl: req.url, baseUrl: '' }), username: user };
}

function addHeaders(req: IncomingMessage, headers: unknown): void {
  if (!isPlainObject(headers))
    throw wrong(
      'headers',
      'a plain object',
      kindOf(headers),
      "Write them as { destination: '/team/copy.txt' }.",
    );
  req.headersDistinct = Object.create(null) as NodeJS.Dict<string[]>;
  for (const [name, given] of Object.entries(headers)) {
    for (const value of given === undefined ? [] : [given].flat()) {
      if (typeof value !== 'string' && typeof value !== 'number')
        throw wrong(`the header ${show(name)}`, 'text or a list of texts', kindOf(value), 'Pass a string.');
      const key = name.toLowerCase();
      const text = key === 'destination' ? escapeNonAscii(String(value).trim()) : String(value).trim();
      req.rawHeaders.push(name, text);
      (req.headersDistinct[key] ??= []).push(text);
    }
  }
  for (const [name, values = []] of Object.entries(req.headersDistinct))
    req.headers[name] = joinHeader(name, values);
}

/** Node keeps only the first value of these, as its documentation of `message.headers` says. */
// prettier-ignore
const SINGLE = [
  'age', 'authorization', 'content-length', 'content-type', 'etag', 'expires', 'from', 'host', 'if-modified-since',
  'if-unmodified-since', 'last-modified', 'location', 'max-forwards', 'proxy-authorization', 'referer', 'retry-after',
  'server', 'user-agent',
];

function joinHeader(name: string, values: string[]): string | string[] | undefined {
  if (name === 'set-cookie') return values;
  return SINGLE.includes(name) ? values[0] : values.join(name === 'cookie' ? '; ' : ', ');
}

/** Escapes a path that is written as plain text, such as `/my docs/zoë`, as a client would. */
function asSent(path: string): string {
  return escapeNonAscii(path).replaceAll(' ', '%20');
}

function escapeNonAscii(path: string): string {
  // A path from a real request is UTF-8 bytes already.
  if (isAscii(path) || (!/[\u0100-\uffff]/.test(path) && fromWire(path) !== path)) return path;
  return path.replace(/[\x80-\uffff]+/g, (run) => encodeURIComponent(Buffer.from(run).toString()));
}
