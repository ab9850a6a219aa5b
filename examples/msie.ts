// Old Internet Explorer signs the path without its query. This excuses that, for that browser alone.
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { listen } from './listen.js';

const app = express();
app.use(
  digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }), queryStringHack: /MSIE/ }),
);
app.get('/find', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

listen(app, '/find?q=1');
