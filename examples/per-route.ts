// Protection for single routes, one of them for a group. Both share one login.
import express, { type RequestHandler } from 'express';
import { digestAuth, htdigestFile } from 'express-digest-auth';
import { listen } from './listen.js';

const area = { realm: 'private area', provider: htdigestFile(new URL('users.htdigest', import.meta.url)) };
const anyUser = digestAuth(area);
const admins = digestAuth({
  ...area,
  groupFile: new URL('groups.txt', import.meta.url),
  require: { groups: ['admins'] },
});
const hello: RequestHandler = (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`);

const app = express();
app.get('/', (req, res) => res.type('text').send('This page is public.\n'));
app.get('/reports', anyUser, hello);
app.get('/settings', admins, hello);

listen(app, '/settings');
