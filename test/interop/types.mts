// What must compile with no cast, and what must not compile at all.
import type { IncomingMessage, Server } from 'node:http';
import type { Http2SecureServer, Http2ServerRequest } from 'node:http2';
import cors from 'cors';
import morgan from 'morgan';
import express from 'express';
import {
  type LocationOptions,
  type PlainRequest,
  type Provider,
  type UserRecord,
  digestAuth,
  guardServer,
  htdigestFile,
  staticUsers,
  toResponse,
  withPrevious,
} from 'express-digest-auth';
import { signAs } from 'express-digest-auth/testing';
import type { FastifyRequest } from 'fastify';
import type { Context } from 'hono';
import type Koa from 'koa';
import { RateLimiterMemory, type RateLimiterRedis } from 'rate-limiter-flexible';
import supertest from 'supertest';

declare module 'express-digest-auth' {
  interface DigestUser {
    data?: { id: number };
  }
}

declare const [request, node, c, fastify, ctx, http2]: [
  Request,
  IncomingMessage,
  Context,
  FastifyRequest,
  Koa.Context,
  Http2ServerRequest,
];
declare const onRedis: RateLimiterRedis;
const realm = 'staff';
const users = staticUsers({ mara: 'secret' });

const typed: Provider<express.Request> = (query, req) => (req.ip ? { password: 'x', data: { id: 1 } } : null);
const annotated: Provider = (query, req: express.Request) => (req.path ? { password: 'x' } : null);
const forExpress = digestAuth({
  realm,
  provider: [users, typed, annotated, 'file'],
  throttle: { limiter: onRedis, key: (req, name) => req.path + name },
});
express().use(forExpress, (req, res) => {
  res.json(req.digestAuth?.data?.id.toFixed());
  // @ts-expect-error The declaration above applies.
  res.json(req.digestAuth?.data?.name);
});
// @ts-expect-error Its callbacks need Express's request.
await forExpress.verify(request);

const plain = digestAuth({
  realm,
  provider: users,
  onFailure: ({ reason }) => reason,
  throttle: { limiter: new RateLimiterMemory({ points: 5, duration: 60 }) },
});
await plain.verify(node, { method: 'POST', uri: '/', address: undefined });
const outcome = await plain.verify(c.req.raw);
if (!outcome.ok) c.text(outcome.message, outcome.status);
if (!outcome.ok) toResponse(outcome).headers.get('x');
// @ts-expect-error Only a refusal has a response.
toResponse(outcome);
// @ts-expect-error It is no request.
await plain.verify(c);

const forFetch = digestAuth({
  realm,
  provider: [users, htdigestFile('file')],
  skip: (req: Request) => req.headers.has('x'),
  require: (user, req) => req.headers.get('x') === user.username,
});
const fetched = await forFetch.verify(request);
if (!fetched.ok) c.status(fetched.status);
// @ts-expect-error Its callbacks need a fetch Request.
await forFetch.verify(node);
await digestAuth<Request>({
  realm,
  provider: (query, req) => (req.signal.aborted ? null : undefined),
}).verify(request);
await digestAuth({
  realm,
  provider: ({ username }, req: Request) => (req.url === username ? null : undefined),
}).verify(request);

const forBoth = digestAuth({
  realm,
  provider: users,
  skip: (req: Request | IncomingMessage) => req.method === 'OPTIONS',
});
await Promise.all([forBoth.verify(request), forBoth.verify(node)]);

await digestAuth({ realm, provider: users, skip: (req: FastifyRequest) => req.id === '' }).verify(fastify);
await digestAuth({ realm, provider: users, skip: (req: Koa.Context) => req.path === '' }).verify(ctx);
await digestAuth<Http2ServerRequest>({ realm, provider: users }).verify(http2);

declare const [server, overHttp2]: [Server, Http2SecureServer];
guardServer(server, plain, {
  address: (req) => req.headers['x-real-ip'],
  onError: (error, req) => error.code ?? req.url,
}).closeAllConnections();
guardServer(server, digestAuth({ realm, provider: users, skip: (req) => req.url === '/' }));
guardServer(overHttp2, plain);
guardServer(overHttp2, digestAuth<Http2ServerRequest>({ realm, provider: users }), {
  address: (req) => req.authority,
});
// @ts-expect-error Its callbacks need Express's request, which the server does not have.
guardServer(server, forExpress);
// @ts-expect-error The same, written in place.
guardServer(server, digestAuth({ realm, provider: users, skip: (req: express.Request) => req.path === '/' }));
// @ts-expect-error Its callbacks need a fetch Request.
guardServer(server, forFetch);
// @ts-expect-error An app is no server.
guardServer(express(), plain);

guardServer(server, plain, { trustProxy: ['127.0.0.1'], before: [cors(), morgan('tiny')] });
guardServer(server, plain, { before: async (req, res, next) => next(req.url && res.statusCode) });
// @ts-expect-error A step gets Node's request too.
guardServer(server, plain, { before: (req: express.Request) => req.path });

const homes: LocationOptions = { require: (user, req, { name }) => name === user.username && !!req.url };
const site = digestAuth({ realm, provider: users, locations: { '/': { read: 'anyone' }, '/:name': homes } });
guardServer(server, site);
await site.verify(request);

const inferred = digestAuth({
  realm,
  provider: users,
  locations: {
    '/a': { read: (user, req: express.Request) => req.path === '/', write: { groups: ['a'] } },
    '/b': { require: (user, req) => req.path === '/', provider: [users, 'file'], realm: undefined },
  },
  onSuccess: (user, req) => req.path,
});
express().use(inferred);
// @ts-expect-error A location needs Express's request.
guardServer(server, inferred);
await digestAuth({
  realm,
  provider: users,
  locations: { '/:a': { require: (user, req: Request, { a }) => req.headers.has(a) } },
}).verify(request);
// @ts-expect-error The key is misspelled.
digestAuth({ realm, provider: users, locations: { '/a': { require: 'anyone', exactly: true } } });
// @ts-expect-error That belongs to the whole instance.
digestAuth({ realm, provider: users, locations: { '/a': { require: 'anyone', secret: 'a' } } });
// @ts-expect-error It exists only in a location.
digestAuth({ realm, provider: users, require: 'anyone' });

express().use(
  digestAuth({ realm, provider: users, identify: async (req: express.Request) => req.get('x') ?? null }),
);
// @ts-expect-error It must give a name, and not a user.
digestAuth({ realm, provider: users, identify: () => ({ username: 'mara' }) });

declare const row: { ha1: string | null } | undefined;
digestAuth({
  realm,
  provider: [() => row, async () => ({ password: null, groups: ['a'] }), withPrevious(() => row, 'old')],
});
// @ts-expect-error A record needs one of the two keys.
digestAuth({ realm, provider: () => ({ hash: 'a' }) });
// @ts-expect-error Programs read the ha1 of this released type as a string.
export const record: UserRecord = { ha1: null };

const rtsp = { method: 'DESCRIBE', url: 'rtsp://cam.example/live', headers: { CSeq: '2' } };
await plain.verify(rtsp, { address: '::1', body: Buffer.alloc(0) });
await digestAuth({ realm, provider: users, skip: (req: PlainRequest) => req.method === 'OPTIONS' }).verify(
  rtsp,
  { body: '' },
);
// @ts-expect-error Its callbacks need Express's request.
await forExpress.verify(rtsp);
// @ts-expect-error A parsed body cannot be hashed.
await plain.verify(rtsp, { body: { parsed: true } });

const mara = await signAs(supertest(server).get('/'), { username: 'mara', password: 'secret' });
await supertest(server).get('/').use(mara).expect(200);
supertest.agent(server).use(mara);
