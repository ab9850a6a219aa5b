// A JSON API that takes a session cookie from people and Digest from scripts, under one set of rules.
import { STATUS_CODES } from 'node:http';
import express, { type ErrorRequestHandler, type Express, type Request } from 'express';
import { type DigestAuth, digestAuth } from 'express-digest-auth';
import session from 'express-session';
import type { Logger } from 'pino';
import { pinoHttp } from 'pino-http';
import { REALM, type Users } from './users.js';

declare module 'express-session' {
  interface SessionData {
    username: string;
  }
}

function makeAuth(users: Users): DigestAuth<Request> {
  return digestAuth({
    realm: REALM,
    provider: ({ username }) => users.forDigest(username),
    identify: (req: Request) => req.session?.username, // There is no session while its store is down.
    locations: {
      '/login': { write: 'anyone', exact: true },
      '/admin': { require: { groups: ['admin'] } },
    },
    onFailure({ status, reason, username, location, rule }, req) {
      // An unknown name is not logged, as it may be a password that was typed into the wrong field.
      const user = status === 403 || reason === 'wrong-password' ? username : undefined;
      if (reason !== 'missing') req.log.warn({ reason, user, location, rule }, 'refused');
    },
    respond({ message }, req, res) {
      res.setHeader('Content-Type', 'application/json');
      res.end(JSON.stringify({ error: message }));
    },
  });
}

const sendError: ErrorRequestHandler = (error: Error & { status?: number }, req, res, next) => {
  if (res.headersSent) return next(error);
  const status = error.status ?? 500;
  // Errors below 500 are not logged, because that of the JSON parser holds the body, which may hold a password.
  if (status >= 500) req.log.error(error);
  res.status(status).json({ error: STATUS_CODES[status] });
};

export function makeApp(users: Users, logger: Logger, sessionSecret: string): Express {
  const app = express();
  app.use(
    pinoHttp({
      logger,
      // By default it logs every header, and so Authorization and the session's cookie.
      serializers: {
        req: ({ id, method, url, remoteAddress }: Record<string, unknown>) => ({
          id,
          method,
          url,
          remoteAddress,
        }),
        res: ({ statusCode }: Record<string, unknown>) => ({ statusCode }),
      },
      customSuccessObject: (req, res, entry: object) => ({ ...entry, user: req.digestAuth?.username }),
    }),
  );
  // In production, give it a store. Behind a proxy, set Express's 'trust proxy', so that the cookie needs TLS.
  const cookie = { sameSite: 'strict', secure: 'auto' } as const;
  app.use(session({ secret: sessionSecret, resave: false, saveUninitialized: false, cookie }));
  app.use(makeAuth(users));
  // A form on another site cannot send JSON, so it cannot write with a browser's login.
  app.use(express.json());

  // In production, limit the guesses here and at digestAuth(), which has the option `throttle` for that.
  app.post('/login', async (req, res, next) => {
    const { username, password } = (req.body ?? {}) as Record<string, unknown>;
    const isText = typeof username === 'string' && typeof password === 'string';
    const name = isText && (await users.checkPassword(username, password));
    if (!name) return void res.status(403).json({ error: 'The user name or password is wrong.' });
    req.session.regenerate((error) => {
      if (error) return next(error);
      req.session.username = name;
      res.sendStatus(204);
    });
  });
  app.delete('/session', (req, res, next) => {
    req.session.destroy((error) => (error ? next(error) : res.sendStatus(204)));
  });

  // These act on req.digestAuth and never on req.session, because that is the user whom the rules have judged.
  const notes: { by: string; text: string }[] = [];
  app.get('/me', (req, res) => res.json({ greeting: `Hello, ${req.digestAuth!.username}` }));
  app.get('/notes', (req, res) => res.json(notes.filter(({ by }) => by === req.digestAuth!.username)));
  app.post('/notes', (req, res) => {
    const { text } = (req.body ?? {}) as { text?: unknown };
    if (typeof text !== 'string') return void res.status(400).json({ error: 'A note needs a text.' });
    notes.push({ by: req.digestAuth!.username, text });
    res.status(201).json(notes.at(-1));
  });
  app.get('/admin/notes', (req, res) => res.json(notes));

  app.use((req, res) => res.status(404).json({ error: STATUS_CODES[404] }));
  return app.use(sendError);
}
