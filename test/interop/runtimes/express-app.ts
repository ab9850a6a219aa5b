// For Node, Bun and Deno. It prints its port.
import express from 'express';
import { deferContinue, digestAuth, sqliteStore, staticUsers } from 'express-digest-auth';

const app = express();
app.use(
  digestAuth({
    realm: 'private area',
    provider: ['.digest_pw', staticUsers({ mara: 'secret' })],
    only: '/private',
    algorithm: ['MD5', 'SHA-256'],
  }),
);
app.use(express.static('public'));
app.put('/private/upload', async (req, res) => {
  let length = 0;
  for await (const chunk of req) length += chunk.length;
  res.send(`${length} bytes`);
});
app.get('/sqlite', async (req, res) => {
  try {
    const store = sqliteStore('digest.db');
    const nonce = { id: 'a', issuedAt: await store.clock.stamp(), expiresAt: Infinity };
    res.send(`${await store.claim(nonce, 1)} ${await store.claim(nonce, 1)}`);
  } catch (error) {
    res.send(error.message);
  }
});
const server = deferContinue(app.listen(0, '127.0.0.1', () => console.log(`ready ${server.address().port}`)));
