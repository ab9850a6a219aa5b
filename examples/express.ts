// A site with a public home page, and users from a file that Apache's htdigest wrote. `npm start` runs this.
import express from 'express';
import { digestAuth } from 'express-digest-auth';
import { listen } from './listen.js';

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: new URL('users.htdigest', import.meta.url),
    locations: { '/': { read: 'anyone', exact: true } },
  }),
);
app.get('/', (req, res) => res.type('text').send('This page is public. /private/hello is not.\n'));
app.get('/private/hello', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

listen(app, '/private/hello');
