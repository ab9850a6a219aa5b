import type { IncomingMessage } from 'node:http';

/** Gives the raw body and leaves it in the stream for the next reader, or gives nothing if it is over `limit`. */
export function peekBody(req: IncomingMessage, limit: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    if (req.readableDidRead || req.readableEncoding || (req.readableFlowing && !req.readableEnded)) {
      throw new Error(
        'digestAuth: auth-int needs the raw body, but something else has started to read it. ' +
          'Mount digestAuth() first, before express.json() and other body parsers.',
      );
    }
    if (Number(req.headers['content-length']) > limit) return resolve(undefined);

    const chunks: Buffer[] = [];
    let length = 0;

    function stop(): void {
      req.off('readable', pull).off('close', abort).off('error', abort);
    }

    function abort(): void {
      stop();
      reject(Object.assign(new Error('digestAuth: the client aborted the upload.'), { status: 400 }));
    }

    // A read that finds an ended stream empty makes it emit 'end', which the next reader would wait for in vain.
    // So this never reads an empty buffer, and puts the body back in the tick in which it took the last of it.
    function pull(): void {
      if (req.aborted) return abort();
      while (req.readableLength > 0) {
        const chunk = req.read() as Buffer;
        chunks.push(chunk);
        length += chunk.length;
      }
      if (length > limit) {
        stop();
        resolve(undefined);
      } else if (hasArrived(req)) {
        stop();
        const body = Buffer.concat(chunks);
        if (length > 0) req.unshift(body);
        resolve(body);
      }
    }

    if (!hasArrived(req) && !req.aborted) {
      // Without this, the listener schedules a read of its own, by when an empty body may have ended.
      req.read(0);
      req.on('readable', pull).on('close', abort).on('error', abort);
    }
    pull();
  });
}

/** HTTP/1 has `req.complete` for this, but under HTTP/2 that stays false until the body is consumed. */
function hasArrived(req: IncomingMessage): boolean {
  return (req as unknown as { _readableState: { ended: boolean } })._readableState.ended;
}
