// A Digest client written from RFC 7616. It shares no code with src, so that src never checks itself.
import { createHash } from 'node:crypto';
import http from 'node:http';

/** Anything that the header or the request may hold: tests give wrong values on purpose. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Loose = Record<string, any>;

export interface Reply {
  status: number | undefined;
  headers: http.IncomingHttpHeaders;
  text: string;
  challenges: string[] | undefined;
  challenge: string | undefined;
}

const OPENSSL: Record<string, string> = { MD5: 'md5', 'SHA-256': 'sha256', 'SHA-512-256': 'sha512-256' };

export const hash = (algorithm: string, data: string, encoding: 'utf8' | 'latin1' = 'utf8') =>
  createHash(OPENSSL[algorithm.toUpperCase().replace('-SESS', '')]!).update(data, encoding).digest('hex');

export const utf8Bytes = (text: string) => Buffer.from(text).toString('latin1');
export const hexCount = (count: number) => count.toString(16).padStart(8, '0');

export const basic = (pair: string | Buffer) => `Basic ${Buffer.from(pair).toString('base64')}`;

export function readParams(header: string): Record<string, string> {
  const params = [...header.matchAll(/([\w*]+)=(?:"((?:\\.|[^"\\])*)"|([^,\s]+))/g)];
  return Object.fromEntries(
    params.map(([, name, quoted, bare]) => [name, bare ?? quoted!.replace(/\\(.)/g, '$1')]),
  );
}

/**
 * Answers a challenge. `changes` replaces what is hashed and sent; `changes.send` replaces, with raw text, only
 * what is sent, and `undefined` there leaves a parameter out.
 */
export function sign(challenge: string | string[] | undefined, changes: Loose = {}) {
  const offer = readParams([challenge].flat()[0]!);
  const defaults = {
    username: 'mara',
    password: 'secret',
    method: 'GET',
    uri: '/',
    nc: 1,
    cnonce: 'Y25vbmNl',
  };
  const p: Loose = { ...offer, ...defaults, qop: offer.qop?.split(',')[0], body: '', ...changes };
  const algorithm = p.algorithm ?? 'MD5';
  const H = (bytes: string) => hash(algorithm, bytes, 'latin1');
  const nc = typeof p.nc === 'number' ? hexCount(p.nc) : p.nc;

  let key = p.ha1 ?? H(`${utf8Bytes(p.username)}:${p.realm}:${utf8Bytes(p.password)}`);
  if (/-sess$/i.test(algorithm)) key = H(`${key}:${p.nonce}:${p.keyCnonce ?? p.cnonce}`);
  const ha2 = H(`${p.method}:${p.uri}${p.qop === 'auth-int' ? `:${hash(algorithm, p.body)}` : ''}`);
  const response = H([key, p.nonce, ...(p.qop ? [nc, p.cnonce, p.qop] : []), ha2].join(':'));

  const quote = (text: string) => `"${text.replace(/["\\]/g, '\\$&')}"`;
  const fields = {
    username: quote(p.hashName ? H(`${utf8Bytes(p.username)}:${p.realm}`) : utf8Bytes(p.username)),
    realm: quote(p.realm),
    nonce: quote(p.nonce),
    uri: quote(p.uri),
    algorithm: p.algorithm,
    response: quote(response),
    ...(p.qop && { qop: p.qop, nc, cnonce: quote(p.cnonce) }),
    ...(p.hashName && { userhash: 'true' }),
    ...p.send,
  };
  const present = Object.entries(fields).filter(([, value]) => value !== undefined);
  return `Digest ${present.map(([name, value]) => `${name}=${value}`).join(', ')}`;
}

/** One request on a new connection. `body` may be a list of chunks. */
export function send(
  port: number,
  { path = '/', method = 'GET', authorization, headers, body = [], agent = false }: Loose = {},
) {
  return new Promise<Reply>((resolve, reject) => {
    const all = { ...(authorization !== undefined && { authorization }), ...headers };
    const req = http.request({ host: '127.0.0.1', port, path, method, headers: all, agent }, async (res) => {
      const text = Buffer.concat(await res.toArray()).toString();
      const challenges = res.headersDistinct['www-authenticate'] ?? res.headersDistinct['proxy-authenticate'];
      resolve({ status: res.statusCode, headers: res.headers, text, challenges, challenge: challenges?.[0] });
    });
    req.on('error', reject);
    if (!Array.isArray(body)) return void req.end(Buffer.from(body));
    for (const chunk of body) req.write(Buffer.from(chunk));
    req.end();
  });
}

/** Fetches a challenge and answers it. */
export async function login(
  port: number,
  { path = '/', method = 'GET', headers, body, ...changes }: Loose = {},
) {
  const { challenge } = await send(port, { path, method, headers });
  const signedBody = Buffer.concat([body ?? []].flat().map((chunk) => Buffer.from(chunk)));
  const authorization = sign(challenge, { uri: path, method, body: signedBody, ...changes });
  return { ...(await send(port, { path, method, headers, body, authorization })), authorization };
}
