// Two things that Node has no public API for: asking whether a body has arrived, and marking it as unread.
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';

/** The private fields that we use. docs/contributing/architecture.md lists the tests that guard them. */
interface Internals {
  _consuming: boolean;
  _readableState: { ended: boolean; dataEmitted: boolean };
}

export function declaresBody({ headers }: IncomingMessage): boolean {
  return 'transfer-encoding' in headers || Number(headers['content-length']) > 0;
}

/**
 * Puts a body back into its stream, and marks it as unread. Without the mark, Node would not free it when the response
 * ends, and Hono would refuse to read it.
 */
export function putBack(req: IncomingMessage, blocks: Buffer[]): void {
  for (const block of blocks.reverse()) req.unshift(block);
  const inside = req as unknown as Internals;
  inside._consuming = inside._readableState.dataEmitted = false;
}

/**
 * Whether all of a request or a socket has come, read or not.
 * `req.complete` would not do. Under HTTP/2 it stays false until the body is consumed, and adapters that make a
 * request from an event set it before they have pushed a byte.
 */
export function hasArrived(stream: Readable): boolean {
  return (stream as unknown as Internals)._readableState.ended;
}
