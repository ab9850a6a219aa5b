// Users in LevelDB, on disk. A Map, Keyv, LMDB or a Redis client goes into keyValue() in the same way.
import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ClassicLevel } from 'classic-level';
import express from 'express';
import { digestAuth, ha1, keyValue } from 'express-digest-auth';
import { listen } from './listen.js';

const realm = 'private area';
const db = new ClassicLevel(mkdtempSync(join(tmpdir(), 'digest-users-')));
await db.put(`mara:${realm}`, `${ha1({ username: 'mara', realm, password: 'secret' })}:admins,dev`);

const app = express();
app.use(digestAuth({ realm, provider: keyValue(db), require: { groups: ['admins'] } }));
app.get('/', (req, res) => res.type('text').send(`Hello, ${req.digestAuth?.username}\n`));

listen(app);
