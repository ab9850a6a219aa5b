// A logged-in user changes her own password. The first argument, if given, is the path of an htdigest file.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { digestAuth, setPassword } from 'express-digest-auth';
import { listen } from './listen.js';

/** Where your pages are served from. The form sends the password as it is, so make that https. */
const ORIGIN = `http://127.0.0.1:${process.env.PORT ?? 3000}`;
const FORM = `<form method="post" action="/password">
  <input name="password" type="password" autocomplete="new-password" minlength="12" required>
  <button>Change my password</button>
</form>`;

const realm = 'private area';
const file = process.argv[2] ?? join(mkdtempSync(join(tmpdir(), 'digest-users-')), 'users');
if (!process.argv[2]) await setPassword(file, { realm, username: 'mara', password: 'secret' });

const app = express();
app.use(digestAuth({ realm, provider: file }));
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}. See /password.\n`));
app.get('/password', (req, res) => res.set('Content-Security-Policy', "frame-ancestors 'none'").send(FORM));

app.post('/password', express.urlencoded({ limit: '4kb' }), async (req, res) => {
  // The name comes from the login, never from the form. There is none if `skip` or `satisfy` let the request pass.
  const username = req.digestAuth?.username;
  // A browser signs a form that another site submits too, but names that site in Origin.
  if (username === undefined || req.headers.origin !== ORIGIN) return res.sendStatus(403);
  const { password } = (req.body ?? {}) as { password?: unknown };
  if (typeof password !== 'string' || password.length < 12) {
    return res.status(400).type('text').send('The password needs 12 characters or more.\n');
  }
  await setPassword(file, { realm, username, password });
  return res.type('text').send('Your password is changed. Your browser will ask for it.\n');
});

listen(app);
