import type { IncomingMessage } from 'node:http';
import { type BodyFault, type HeldBody, abortedUpload, readTooEarly } from './held-body.js';
import { hasArrived, putBack } from './node-patches/body-state.js';

/**
 * Reads the raw body into `held`, and then puts it back in the stream for the next reader. If it cannot finish, it
 * discards the rest, because Node keeps a half-read HTTP/2 stream open for as long as its connection lasts.
 */
export function peekBody(req: IncomingMessage, held: HeldBody): Promise<BodyFault | undefined> {
  return new Promise((resolve, reject) => {
    // Node itself reads away the body of an HTTP/2 stream that has closed.
    if (req.aborted) return abort();
    if (req.readableDidRead || req.readableEncoding || (req.readableFlowing && !req.readableEnded))
      throw readTooEarly();
    let fault = held.faultWith(Number(req.headers['content-length'] ?? 0));
    if (fault) return resolve(fault);

    function stop(): void {
      req.off('readable', pull).off('close', abort).off('error', abort);
    }

    function abort(): void {
      stop();
      req.resume();
      reject(abortedUpload());
    }

    // A read that finds an ended stream empty makes it emit 'end', which the next reader would wait for in vain.
    // So this never reads an empty buffer, and puts the body back in the tick in which it took the last of it.
    function pull(): void {
      if (req.aborted) return abort();
      while (!fault && req.readableLength > 0) fault = held.add(req.read() as Buffer);
      if (!fault && !hasArrived(req)) return;
      stop();
      if (fault) req.resume();
      else putBack(req, held.take());
      resolve(fault);
    }

    if (!hasArrived(req)) {
      // Without this, the listener schedules a read of its own, by when an empty body may have ended.
      req.read(0);
      req.on('readable', pull).on('close', abort).on('error', abort);
    }
    pull();
  });
}
