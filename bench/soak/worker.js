// One process of the fleet: node --expose-gc worker.js LIBRARY REDIS_URL PORT, with SECRET in the environment.
import express from 'express';
import { digestAuth, redisStore } from 'express-digest-auth';
import { CLIENTS } from '../../test/helpers/redis.js';
import { memoryInUse } from '../measure.js';

const [library, url, port] = process.argv.slice(2);
const { client } = await CLIENTS[library](url);

const app = express();
app.use(
  digestAuth({
    realm: 'soak',
    provider: () => ({ password: 'secret' }),
    store: redisStore(client),
    secret: process.env.SECRET,
    // Longer than the run, so that no refusal can be put down to expiry.
    nonceLifetime: 3600,
  }),
);
app.get('/', (req, res) => res.send('ok'));
// eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters.
app.use((error, req, res, next) => res.status(500).end());

const server = app.listen(Number(port), '127.0.0.1', () => process.send('ready'));
// An idle connection that closes under a request would count as a refusal.
server.keepAliveTimeout = 0;

process.on('disconnect', () => process.exit());
process.on('message', async (question) => {
  if (question === 'memory') return process.send(memoryInUse());
  while (!(await client.ping().catch(() => false)));
  process.send('connected');
});
