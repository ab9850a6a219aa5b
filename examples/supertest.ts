// Testing a protected route. Run it with: npm run example examples/supertest.ts
import { test } from 'node:test';
import express from 'express';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { answerChallenge } from 'express-digest-auth/testing';
import request from 'supertest';

const app = express();
app.use(digestAuth({ realm: 'private area', provider: staticUsers({ mara: 'secret' }) }));
app.get('/me', (req, res) => res.json({ name: req.digestAuth?.username }));

async function authorization(password: string): Promise<string> {
  const { headers } = await request(app).get('/me').expect(401);
  const challenge = headers['www-authenticate'];
  return answerChallenge({ challenge, username: 'mara', password, method: 'GET', uri: '/me' });
}

await test('mara gets in', async () => {
  const header = await authorization('secret');
  await request(app).get('/me').set('Authorization', header).expect(200, { name: 'mara' });
});

await test('a wrong password does not', async () => {
  const header = await authorization('guess');
  await request(app).get('/me').set('Authorization', header).expect(401);
});
