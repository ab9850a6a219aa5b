// Clients that give up on an upload, at every stage and in every way. The soak runs them too.
import { once } from 'node:events';
import http2 from 'node:http2';
import { type Socket, connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { send, sign } from '../client.js';
import { CANCEL, NO_ERROR, startStream } from './http2.js';

export const BODY_LIMIT = 300_000;
/** The slow step takes three times as long as the client waits. */
const PATIENCE_MS = 15;

export interface Target {
  way: string;
  protocol: 'HTTP/1.1' | 'HTTP/2';
  port: number;
}

const STAGES = ['at once', 'verdict', 'lookup', 'body', 'app'] as const;
const PATHS = ['/open', '/auth', '/auth-int'];
const details = fc.record({
  password: fc.constantFrom('secret', 'secret', 'wrong', undefined),
  size: fc.constantFrom(10, 10, 100_000, 2 * BODY_LIMIT),
  hasLength: fc.boolean(),
  sendsBody: fc.boolean(),
  reader: fc.constantFrom('iterator', 'events', 'none'),
  leaves: fc.constantFrom('politely', 'abruptly', 'with its connection'),
});

/** Every stage and path, with and without Expect, `times` over. The seed chooses the rest. */
export function plans(seed: number, times: number) {
  const cases = STAGES.flatMap((stage) =>
    PATHS.flatMap((path) => [false, true].map((expects) => ({ stage, path, expects }))),
  );
  return fc
    .sample(details, { seed, numRuns: cases.length * times })
    .map((more, i) => ({ ...cases[i % cases.length]!, ...more }));
}
type Plan = ReturnType<typeof plans>[number];
type Headers = Record<string, string>;

export class Quitter {
  readonly target: Target;
  /** An HTTP/2 connection outlives its stream, so that a stream which the server leaves open shows. */
  readonly #sockets: Socket[] = [];

  constructor(target: Target) {
    this.target = target;
  }

  async giveUp(plan: Plan) {
    const { stage, path, password, size, leaves } = plan;
    const body = Buffer.alloc(size, 'x');
    const headers: Headers = {
      'x-reader': plan.reader,
      [`x-${stage.replace(' ', '-')}-ms`]: `${3 * PATIENCE_MS}`,
    };
    if (plan.expects) headers.expect = '100-continue';
    if (plan.hasLength) headers['content-length'] = `${size}`;
    if (password && path !== '/open') headers.authorization = await this.#sign(path, body, password);

    // Under auth-int, the lookup follows the body.
    const isWhole = stage !== 'body' && (plan.sendsBody || stage === 'lookup');
    const part = body.subarray(0, isWhole ? size : stage === 'body' ? size * 0.75 : 0);
    const socket = connect({ port: this.target.port, host: '127.0.0.1', noDelay: true }).on(
      'error',
      () => {},
    );
    this.#sockets.push(socket);
    await once(socket.resume(), 'connect');
    const start = this.target.protocol === 'HTTP/2' ? overHttp2 : overHttp1;
    const ways = start(socket, path, headers, part, isWhole);
    if (stage !== 'at once') await sleep(PATIENCE_MS);
    if (leaves === 'with its connection') socket.destroy();
    else ways[leaves]();
  }

  /** The status of an auth-int upload with no length that waits for its answer, and under HTTP/2 for its own end. */
  async upload(size: number) {
    const body = Buffer.alloc(size, 'x');
    return (
      await this.#put('/auth-int', { authorization: await this.#sign('/auth-int', body, 'secret') }, body)
    ).status;
  }

  close() {
    for (const socket of this.#sockets.splice(0)) socket.destroy();
  }

  async #sign(path: string, body: Buffer, password: string) {
    const { challenge } = await this.#put(path, {}, Buffer.alloc(0));
    return challenge ? sign(challenge, { method: 'PUT', uri: path, body, password }) : '';
  }

  async #put(path: string, headers: Headers, body: Buffer) {
    const { protocol, port } = this.target;
    if (protocol === 'HTTP/1.1') return send(port, { method: 'PUT', path, headers, body: [body] });
    const session = http2.connect(`http://127.0.0.1:${port}`).on('error', () => {});
    const options = { signal: AbortSignal.timeout(5000) };
    const stream = session.request({ ':method': 'PUT', ':path': path, ...headers }, options);
    const [[reply]] = await Promise.all([
      once(stream, 'response'),
      once(stream.end(body).resume(), 'close'),
    ]).finally(() => session.destroy());
    return { status: Number(reply[':status']), challenge: reply['www-authenticate'] as string | undefined };
  }
}

function overHttp1(socket: Socket, path: string, headers: Headers, part: Buffer, isWhole: boolean) {
  const isChunked = !headers['content-length'];
  const all = { host: 'site.test', ...headers, ...(isChunked && { 'transfer-encoding': 'chunked' }) };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
  const chunk = part.length > 0 ? `${part.length.toString(16)}\r\n${String(part)}\r\n` : '';
  const body = isChunked ? chunk + (isWhole ? '0\r\n\r\n' : '') : String(part);
  socket.write(`PUT ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`);
  return { politely: () => socket.end(), abruptly: () => socket.resetAndDestroy() };
}

function overHttp2(socket: Socket, path: string, headers: Headers, part: Buffer, isWhole: boolean) {
  const line = { ':method': 'PUT', ':scheme': 'http', ':authority': 'site.test', ':path': path };
  const reset = startStream(socket, { ...line, ...headers }, part, isWhole);
  return { politely: () => reset(NO_ERROR), abruptly: () => reset(CANCEL) };
}

/** Runs the plans, six at a time. */
export async function giveUpOften(quitter: Quitter, list: Plan[]) {
  const rest = list.values();
  const run = async () => {
    for (const plan of rest) await quitter.giveUp(plan);
  };
  await Promise.all(Array.from({ length: 6 }, run));
}
