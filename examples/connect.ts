// Connect routes /health/x and /health.x to the mount /health too, so only the exact path is open.
import connect from 'connect';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { listen } from './listen.js';

const app = connect();
app.use(
  digestAuth({
    realm: 'private area',
    provider: staticUsers({ mara: 'secret' }),
    locations: { '/health': { read: 'anyone', exact: true } },
  }),
);
app.use('/health', (req, res) => res.end('ok\n'));
app.use('/private', (req, res) => res.end(`Hello, ${req.digestAuth?.username}\n`));

listen(app, '/private/');
