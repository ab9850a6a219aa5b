// auth-int signs the body. digestAuth() comes before express.json(), which still gets all of it.
import express from 'express';
import { deferContinue, digestAuth, staticUsers } from 'express-digest-auth';
import { listen } from './listen.js';

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: staticUsers({ mara: 'secret' }),
    qop: 'auth-int',
    bodyLimit: '64K',
  }),
);
app.use(express.json());
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));
app.post('/orders', (req, res) => res.json({ by: req.digestAuth?.username, order: req.body as unknown }));

// A refusal then comes before the upload, for clients that ask first.
deferContinue(listen(app));
