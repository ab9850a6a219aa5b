// A preflight carries no credentials, so cors() comes first. Its headers then stay on the 401 too.
import cors from 'cors';
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { listen } from './listen.js';

const app = express();
app.use(cors({ origin: 'https://app.example', credentials: true, exposedHeaders: ['WWW-Authenticate'] }));
app.use(digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }) }));
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

listen(app);
