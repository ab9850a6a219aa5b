// Tests a guarded route with Node's own test runner. examples/api has a larger set of tests, on vitest.
import { test } from 'node:test';
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { signAs } from 'express-digest-auth/testing';
import request from 'supertest';

const app = express();
app.use(digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }) }));
app.get('/me', (req, res) => res.json({ name: req.digestAuth?.username }));

await test('mara gets in', async () => {
  const mara = await signAs(request(app).get('/me'), { username: 'mara', password: 'secret' });
  await request(app).get('/me').use(mara).expect(200, { name: 'mara' });
});

await test('a wrong password does not', async () => {
  const guesser = await signAs(request(app).get('/me'), { username: 'mara', password: 'guess' });
  await request(app).get('/me').use(guesser).expect(401);
});
