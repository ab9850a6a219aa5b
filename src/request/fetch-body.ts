// Reads the body of a fetch Request for auth-int, and leaves it readable for the app.
import { type BodyFault, type HeldBody, abortedUpload, readTooEarly } from './held-body.js';

/** A body counts as made of tiny chunks if, after the first 1024, they hold fewer than 512 bytes on average. */
const FREE_CHUNKS = 1024;
const BYTES_PER_CHUNK = 512;
const READERS = [
  'body',
  'bodyUsed',
  'arrayBuffer',
  'blob',
  'bytes',
  'clone',
  'formData',
  'json',
  'text',
] as const;

/** Reads a clone's body into `held`, so that the request keeps its own. */
export async function peekFetchBody(request: Request, held: HeldBody): Promise<BodyFault | undefined> {
  if (request.bodyUsed || request.body?.locked) throw readTooEarly();
  let fault = held.faultWith(Number(request.headers.get('content-length')));
  if (fault || !request.body) return fault;

  const reader = (request.clone().body as ReadableStream<Uint8Array>).getReader();
  // A cancel settles only when both copies have gone, so it is never awaited.
  const stop = (): void => void reader.cancel().catch(() => undefined);
  const { signal } = request;
  signal.addEventListener('abort', stop);
  let replaced = false;
  try {
    for (let chunks = 1; !fault; chunks++) {
      if (signal.aborted) throw abortedUpload();
      const { done, value } = await reader.read();
      if (done && !signal.aborted) break;
      fault = value && held.add(value);
      // The request's own copy keeps each chunk as an object, so tiny chunks cost far more memory than their bytes. We
      // then drop that copy, and give the app ours.
      if (!replaced && chunks > FREE_CHUNKS + held.length / BYTES_PER_CHUNK) {
        replaced = true;
        request.body.cancel().catch(() => undefined);
      }
    }
  } finally {
    signal.removeEventListener('abort', stop);
    stop();
  }
  if (replaced && !fault) replaceBody(request, held.take());
  return fault;
}

function replaceBody(request: Request, blocks: Buffer[]): void {
  const { url, method, headers } = request;
  const copy = new Request(url, { method, headers, body: Buffer.concat(blocks) });
  for (const name of READERS) {
    const get = (): unknown => {
      const member: unknown = Reflect.get(copy, name);
      return typeof member === 'function' ? member.bind(copy) : member;
    };
    Object.defineProperty(request, name, { get, configurable: true });
  }
}
