// Four processes with one login and no replay. They share a file, so there is no server to run.
// Before Node 22.13, this needs the package better-sqlite3.
import cluster from 'node:cluster';
import express from 'express';
import { digestAuth, sqliteStore, staticUsers } from 'express-digest-auth';
import { RateLimiterCluster, RateLimiterClusterMaster } from 'rate-limiter-flexible';
import { listen } from './listen.js';

if (cluster.isPrimary) {
  // Counts the wrong guesses of all workers.
  new RateLimiterClusterMaster();
  for (let i = 0; i < 4; i++) cluster.fork();
} else {
  const app = express();
  app.use(
    digestAuth({
      realm: 'private area',
      provider: staticUsers({ mara: 'secret' }),
      store: sqliteStore(process.env.DIGEST_DB ?? 'digest.db'),
      throttle: { limiter: new RateLimiterCluster({ keyPrefix: 'logins', points: 5, duration: 60 }) },
    }),
  );
  app.get('/', (req, res) =>
    res.type('text').send(`Hello, ${req.digestAuth?.username}, from ${process.pid}\n`),
  );
  listen(app);
}
