import type { ServerResponse } from 'node:http';
import type { Http2ServerResponse } from 'node:http2';

/**
 * Whether the client has reset this response's HTTP/2 stream. Node learns that a moment before it closes the response,
 * and in that moment writeContinue() throws. On Node 20.12, writeHead() and end() throw too.
 */
export function wasReset(res: ServerResponse): boolean {
  const { stream } = res as Partial<Pick<Http2ServerResponse, 'stream'>>;
  return stream?.closed === true || stream?.destroyed === true;
}

/** Makes it safe on every Node to answer a request that will not be served, even if its client has just left. */
export function dropIfReset(res: ServerResponse): void {
  if (wasReset(res)) res.destroy();
}
