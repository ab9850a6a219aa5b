import connect from 'connect';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { listen } from './listen.js';

const app = connect();
app.use(digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }), only: '/private' }));
app.use('/private', (req, res) => res.end(`Hello, ${req.digestAuth?.username}\n`));

listen(app, '/private/');
