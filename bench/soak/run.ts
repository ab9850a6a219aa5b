// npm run soak. docs/deployment.md gives the method.
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Reply, send, sign } from '../../test/helpers/client.js';
import { startFleet } from './fleet.js';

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

const fleet = await startFleet();
const agent = new Agent({ keepAlive: true, maxSockets: 32 });
const tally = {
  'headers, each sent twice': 0,
  'accepted once': 0,
  'ACCEPTED TWICE': 0,
  'failed during a fault': 0,
  'stale, as Redis had lost the nonce': 0,
  'REFUSED OUTSIDE THE FAULTS': 0,
};

const workerFault = { from: Infinity, to: Infinity };
const redisFault = { from: Infinity, to: Infinity };
const memory: Record<string, unknown> = {};

async function during(fault: Fault, action: () => Promise<void>): Promise<void> {
  fault.from = performance.now();
  await action();
  fault.to = performance.now();
}

/** What happens after how many headers. */
const EVENTS = new Map<number, () => Promise<unknown>>([
  [REQUESTS * 0.1, async () => (memory.start = await fleet.memory())],
  [REQUESTS * 0.3, () => during(workerFault, fleet.restartWorker)],
  [REQUESTS * 0.6, () => during(redisFault, fleet.restartRedis)],
]);
let events: Promise<unknown> = Promise.resolve();

async function ask(worker: number, authorization?: string): Promise<Answer> {
  const port = fleet.ports[worker % fleet.ports.length]!;
  const sentAt = performance.now();
  // A client waits a moment after a broken connection.
  const response = await send(port, { authorization, agent }).catch(() => sleep(100, { status: 0 }));
  return { ...response, sentAt, toFirstWorker: port === fleet.ports[0] };
}

/** Why a good request was not accepted. `offer` is the response that brought its nonce. */
function blame(responses: Answer[], offer: Answer): keyof typeof tally {
  const met = ({ from, to }: Fault, { sentAt }: Answer): boolean => sentAt <= to && performance.now() >= from;
  const inFault = (each: Answer): boolean =>
    met(redisFault, each) || (each.toFirstWorker && met(workerFault, each));
  if (responses.some(inFault)) return 'failed during a fault';
  const lost =
    met(redisFault, offer) && responses.every(({ challenge }) => challenge?.includes('stale=true'));
  return lost ? 'stale, as Redis had lost the nonce' : 'REFUSED OUTSIDE THE FAULTS';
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
    const event = EVENTS.get(++tally['headers, each sent twice']);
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

const startedAt = performance.now();
await Promise.all(Array.from({ length: CLIENTS }, (_, id) => client(id)));
await events;
const seconds = (from: number, to: number): string => `${((to - from) / 1000).toFixed(1)} s`;
console.log(
  `Ran for ${seconds(startedAt, performance.now())}. A worker was away for ` +
    `${seconds(workerFault.from, workerFault.to)}, and Redis for ${seconds(redisFault.from, redisFault.to)}.`,
);
agent.destroy();
memory.end = await fleet.memory();
await fleet.stop();

console.table(tally);
console.table(memory);
process.exitCode = tally['ACCEPTED TWICE'] + tally['REFUSED OUTSIDE THE FAULTS'] > 0 ? 1 : 0;
