// For observed.test.ts. GUARDS is how many guardServer() it has; with 0 it uses the middleware. It prints its log and spans.
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { SpanKind, trace } from '@opentelemetry/api';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import cors from 'cors';
import express from 'express';
import { digestAuth, guardServer } from 'express-digest-auth';
import morgan from 'morgan';
import { RateLimiterMemory } from 'rate-limiter-flexible';

function startTracing() {
  function onEnd({ kind, attributes, events }) {
    const status = attributes['http.response.status_code'] ?? attributes['http.status_code'];
    if (kind === SpanKind.SERVER)
      console.log(['span', status, ...new Set(events.map(({ name }) => name))].join(' '));
  }
  new NodeTracerProvider({ spanProcessors: [{ onStart() {}, onEnd }] }).register();
  new HttpInstrumentation();
  // The instrumentation acts when the module is required.
  createRequire(import.meta.url)('http');
}

const login = {
  realm: 'staff',
  basic: true,
  async provider({ username }) {
    await sleep(1);
    trace.getActiveSpan()?.addEvent('provider');
    return username === 'broken' ? JSON.parse('{') : { password: 'secret' };
  },
  require: { users: ['mara'] },
  locations: { '/lan': { require: 'valid-user', allowFrom: '127.0.0.2', satisfy: 'any' } },
};
const auth = digestAuth({
  ...login,
  throttle: { limiter: new RateLimiterMemory({ points: 1, duration: 60 }) },
});
morgan.token('user', (req) => req.digestAuth?.username);
const before = [
  morgan('log :remote-addr :user :method :url :status'),
  cors({ origin: 'https://app.example' }),
];

if (!process.env.LATE) startTracing();
const guards = Number(process.env.GUARDS);
const app = express().set('trust proxy', '127.0.0.1').set('env', 'test');
if (guards === 0) app.use(before, auth);
const server = createServer(app.use((req, res) => req.resume().on('end', () => res.end())));
const trustProxy = '127.0.0.1';
if (guards === 2) guardServer(server, digestAuth(login), { trustProxy });
if (guards > 0) guardServer(server, auth, { trustProxy, before, onError() {} });
if (process.env.LATE) startTracing();
server.listen(3000, '127.0.0.1');
