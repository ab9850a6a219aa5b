// Servers for the clients that give up: each way in, over HTTP/1.1 and HTTP/2. They count what is still open.
import { once } from 'node:events';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import http2 from 'node:http2';
import type { AddressInfo, Server, Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type * as library from 'express-digest-auth';
import { BODY_LIMIT, type Target } from './clients.js';

/** The client says in a header how long each step takes. */
const pause = (req: IncomingMessage, step: string) => sleep(Number(req.headers[`x-${step}-ms`] ?? 0));

async function app(req: IncomingMessage, res: ServerResponse) {
  if (req.headers['x-app-ms']) await pause(req, 'app');
  const reader = req.headers['x-reader'];
  if (reader === 'iterator') await req.toArray().catch(() => {});
  if (reader === 'events') await once(req.resume(), 'end').catch(() => {});
  // Node 20.12 throws if any app answers a stream that was just reset, with or without a guard.
  if ((res as { stream?: http2.Http2Stream }).stream?.closed) req.resume();
  else res.end();
}

/** `shared` holds further options, such as a store. */
export async function startServers(lib: typeof library, shared: Partial<library.SiteOptions> = {}) {
  const auth = lib.digestAuth({
    realm: 'staff',
    provider: async (_, req) => (await pause(req, 'lookup'), { password: 'secret' }),
    skip: async (req) => (await pause(req, 'verdict'), false),
    locations: { '/open': { require: 'anyone' }, '/auth-int': { require: 'valid-user', qop: 'auth-int' } },
    // There is room for so few bodies that one which stays held is noticed.
    bodyLimit: BODY_LIMIT,
    bodyMemory: BODY_LIMIT,
    ...shared,
  });
  const errors = new Set<string>();
  const note = (error: unknown) => errors.add(String((error as { code?: string }).code ?? error));
  const middleware = (req: IncomingMessage, res: ServerResponse) =>
    auth(req, res, (error) => {
      if (!error) return void app(req, res);
      note(error);
      res.statusCode = 500;
      res.end();
    });
  const ways = {
    middleware: (server: Server) => server.on('request', middleware),
    deferContinue: (server: Server) => lib.deferContinue(server.on('request', middleware)),
    guardServer: (server: Server) => lib.guardServer(server.on('request', app), auth, { onError: note }),
  };

  const open = new Set<Socket | http2.Http2Stream>();
  const watch = (one: Socket | http2.Http2Stream) => {
    open.add(one);
    one.once('close', () => open.delete(one));
  };
  function state() {
    const streams = [...open].filter((one) => 'session' in one);
    // Node 20 never closes a stream that is reset while an answer is on its way out, though both sides have ended.
    const unfinished = streams.filter((one) => !one.readableEnded || !one.writableEnded);
    return { sockets: open.size - streams.length, streams: unfinished.length, errors: [...errors] };
  }

  const targets: Target[] = [];
  for (const [way, guard] of Object.entries(ways)) {
    for (const protocol of ['HTTP/1.1', 'HTTP/2'] as const) {
      const server: Server = protocol === 'HTTP/2' ? http2.createServer() : http.createServer();
      server
        .on('connection', watch)
        .on('session', (session: http2.Http2Session) => session.on('stream', watch));
      await once(guard(server).listen(0, '127.0.0.1'), 'listening');
      targets.push({ way, protocol, port: (server.address() as AddressInfo).port });
    }
  }
  return { targets, state };
}
