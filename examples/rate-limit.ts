// Limits password guessing: after five wrong logins, an address waits for the rest of the minute.
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { listen } from './listen.js';

// Behind a proxy, set Express's 'trust proxy', or all clients share the proxy's five guesses.
const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: staticUsers({ mara: 'secret' }),
    // Several processes need one limit: use RateLimiterRedis.
    throttle: { limiter: new RateLimiterMemory({ points: 5, duration: 60 }) },
  }),
);
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

listen(app);
