// One process of the fleet: worker.ts KIND PLACE PORT.
import express from 'express';
import * as lib from 'express-digest-auth';
import { startServers } from '../../test/helpers/quitters/servers.js';
import { CLIENTS } from '../../test/helpers/redis.js';
import { memoryInUse } from '../measure.js';

const [kind, place, port] = process.argv.slice(2) as [keyof typeof CLIENTS | 'sqlite', string, string];
const client = kind === 'sqlite' ? undefined : (await CLIENTS[kind](place)).client;

const shared = client
  ? { store: lib.redisStore(client), secret: 'for the soak alone' }
  : { store: lib.sqliteStore(place) };
const forQuitters = await startServers(lib, shared);

const app = express();
app.use(
  lib.digestAuth({
    realm: 'soak',
    provider: () => ({ password: 'secret' }),
    ...shared,
    // Longer than the run, so that no refusal can be put down to expiry.
    nonceLifetime: 3600,
  }),
);
app.get('/', (req, res) => res.send('ok'));
// eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express knows an error handler by its four parameters.
const onError: express.ErrorRequestHandler = (error, req, res, next) => res.status(500).end();
app.use(onError);

const server = app.listen(Number(port), '127.0.0.1', () => process.send!('ready'));
// An idle connection that closes under a request would count as a refusal.
server.keepAliveTimeout = 0;

process.on('disconnect', () => process.exit());
process.on('message', (question) => void answer(question).then((reply) => process.send!(reply)));

async function answer(question: unknown): Promise<unknown> {
  if (question === 'targets') return forQuitters.targets;
  if (question === 'left open') return forQuitters.state().streams + forQuitters.state().sockets;
  if (question === 'memory') return memoryInUse();
  while (!(await (client as { ping(): Promise<string> }).ping().catch(() => false)));
  return 0;
}
