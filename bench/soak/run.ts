// npm run soak [-- sqlite]. docs/contributing/benchmarks.md gives the method.
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Reply, send, sign } from '../../test/helpers/client.js';
import { startFleet } from './fleet.js';
import { startQuitters } from './quitters.js';
import { onRedis } from './redis.js';
import { onSqlite } from './sqlite.js';

interface Fault {
  from: number;
  to: number;
}
interface Answer extends Partial<Reply> {
  sentAt: number;
  toFirstWorker: boolean;
}

const CLIENTS = 1000;
const REQUESTS = 200_000;
/** Every second header is repeated this many requests later, so that repeats reach across the faults. */
const LAG = 20;
const TIME_LIMIT_MS = 20 * 60_000;

setTimeout(() => {
  throw new Error('The soak did not end in time.');
}, TIME_LIMIT_MS).unref();

const backend = process.argv[2] === 'sqlite' ? onSqlite() : await onRedis();
const fleet = await startFleet(backend);
const agent = new Agent({ keepAlive: true, maxSockets: 32 });
const tally = {
  'headers, each sent twice': 0,
  'accepted once': 0,
  'ACCEPTED TWICE': 0,
  'failed during a fault': 0,
  'stale, as the store had lost the nonce': 0,
  'REFUSED OUTSIDE THE FAULTS': 0,
};

const workerFaults: Fault[] = [];
const storeFaults: Fault[] = [];
const memory: Record<string, unknown> = {};

async function during(faults: Fault[], action: () => Promise<void>): Promise<void> {
  const fault = { from: performance.now(), to: Infinity };
  faults.push(fault);
  await action();
  fault.to = performance.now();
}

/** What happens after how many headers. */
const EVENTS = new Map<number, () => Promise<unknown>>([
  [REQUESTS * 0.1, async () => (memory.start = await fleet.memory())],
  [REQUESTS * 0.15, () => during(workerFaults, fleet.restartWorker)],
  ...backend.faults.map(
    (fault, i) => [REQUESTS * [0.3, 0.5, 0.75][i]!, () => during(storeFaults, () => fault(fleet))] as const,
  ),
]);
const UPKEEP_EVERY = 2000;
let events: Promise<unknown> = Promise.resolve();

async function ask(worker: number, authorization?: string): Promise<Answer> {
  const port = fleet.ports[worker % fleet.ports.length]!;
  const sentAt = performance.now();
  // A client waits a moment after a broken connection.
  const response = await send(port, { authorization, agent }).catch(() => sleep(100, { status: 0 }));
  // And longer after an error, so that its repeats are not all spent while the store is away.
  if (response.status === 500) await sleep(1000);
  return { ...response, sentAt, toFirstWorker: port === fleet.ports[0] };
}

/** Why a good request was not accepted. `offer` is the response that brought its nonce. */
function blame(responses: Answer[], offer: Answer): keyof typeof tally {
  const met = (faults: Fault[], { sentAt }: Answer): boolean =>
    faults.some(({ from, to }) => sentAt <= to && performance.now() >= from);
  const inFault = (each: Answer): boolean =>
    met(storeFaults, each) || (each.toFirstWorker && met(workerFaults, each));
  if (responses.some(inFault)) return 'failed during a fault';
  const lost =
    met(storeFaults, offer) && responses.every(({ challenge }) => challenge?.includes('stale=true'));
  return lost ? 'stale, as the store had lost the nonce' : 'REFUSED OUTSIDE THE FAULTS';
}

function countAccepted(responses: Answer[]): void {
  const accepted = responses.filter(({ status }) => status === 200).length;
  if (accepted > 0) tally[accepted === 1 ? 'accepted once' : 'ACCEPTED TWICE']++;
}

async function client(id: number): Promise<void> {
  let offer = await ask(id);
  const repeats: (() => Promise<void>)[] = [];
  for (let nc = 1; nc <= REQUESTS / CLIENTS; nc++) {
    const authorization = sign(offer.challenge, { username: `user${id}`, nc });
    const first = id + (nc >> 1);
    const again = (): Promise<Answer> => ask(first + 1 + (nc % 3), authorization);
    const sent = ++tally['headers, each sent twice'];
    const event = EVENTS.get(sent) ?? (sent % UPKEEP_EVERY === 0 && backend.upkeep);
    if (event) events = events.then(event);

    const responses = await Promise.all([ask(first, authorization), ...(nc % 2 ? [again()] : [])]);
    if (nc % 2) countAccepted(responses);
    else repeats.push(async () => countAccepted([...responses, await again()]));
    if (repeats.length > LAG / 2) await repeats.shift()!();

    if (responses.some(({ status }) => status === 200)) continue;
    tally[blame(responses, offer)]++;
    offer = responses.find(({ challenge }) => challenge) ?? offer;
  }
  for (const repeat of repeats) await repeat();
}

const stopQuitters = await startQuitters(fleet);
const startedAt = performance.now();
await Promise.all(Array.from({ length: CLIENTS }, (_, id) => client(id)));
await events;
const { uploads, leftOpen } = await stopQuitters();
const seconds = ({ from, to }: Fault): string => `${((to - from) / 1000).toFixed(1)} s`;
const faults = [...workerFaults, ...storeFaults].map(seconds).join(', ');
console.log(`Ran for ${seconds({ from: startedAt, to: performance.now() })}. The faults lasted ${faults}.`);
agent.destroy();
memory.end = await fleet.memory();
await fleet.stop();

console.table({ ...tally, 'uploads given up': uploads, 'LEFT OPEN BY THOSE': leftOpen });
console.table(memory);
process.exitCode = tally['ACCEPTED TWICE'] + tally['REFUSED OUTSIDE THE FAULTS'] + leftOpen > 0 ? 1 : 0;
