// Slows password guessing: after five wrong logins, an address waits for the rest of the minute.
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { listen } from './listen.js';

const guesses = new RateLimiterMemory({ points: 5, duration: 60 });

const app = express();
// Before the login, so that a blocked address cannot tell a right guess from a wrong one.
app.use(async (req, res, next) => {
  const used = await guesses.get(req.ip ?? '');
  if (!used || used.remainingPoints > 0) return next();
  res.set('Retry-After', String(Math.ceil(used.msBeforeNext / 1000))).sendStatus(429);
});
app.use(
  digestAuth({
    realm: 'private area',
    provider: staticUsers({ mara: 'secret' }),
    // Only these two are guesses. 'missing' and 'stale' are part of every normal login.
    async onFailure({ reason }, req: express.Request) {
      if (reason === 'wrong-password' || reason === 'unknown-user') await guesses.penalty(req.ip ?? '');
    },
  }),
);
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

listen(app);
