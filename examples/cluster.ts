// Several processes with one login and no replay. It needs Redis, at $REDIS_URL or on this machine.
import cluster from 'node:cluster';
import { randomBytes } from 'node:crypto';
import express from 'express';
import { digestAuth, redisStore, staticUsers } from 'express-digest-auth';
import { createClient } from 'redis';
import { listen } from './listen.js';

if (cluster.isPrimary) {
  // With several machines, set DIGEST_SECRET to the same value on each.
  const DIGEST_SECRET = process.env.DIGEST_SECRET ?? randomBytes(32).toString('hex');
  for (let i = 0; i < 2; i++) cluster.fork({ DIGEST_SECRET });
} else {
  const redis = createClient({ url: process.env.REDIS_URL ?? 'redis://127.0.0.1:6379' });
  // Without a listener, a lost connection would end the process.
  await redis.on('error', (error: Error) => console.error(`Redis: ${error.message}`)).connect();

  const app = express();
  app.use(
    digestAuth({
      realm: 'private area',
      provider: staticUsers({ mara: 'secret' }),
      store: redisStore(redis),
      secret: process.env.DIGEST_SECRET,
    }),
  );
  app.get('/', (req, res) =>
    res.type('text').send(`Hello, ${req.digestAuth?.username}, from ${process.pid}\n`),
  );
  listen(app);
}
