// What guardServer() and forwardAuth() do with an error, as they have no next() to give it to.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dropIfReset } from '../../request/node-patches/closed-stream.js';
import { discardUpload } from '../../request/node-patches/refused-upload.js';
import { checkOptionalFunction } from '../../support/arguments.js';
import { isOurError, toError } from '../../support/errors.js';
import { warnOfServerError } from '../../warnings/hosts.js';

export type OnError<Req> = (error: Error & { code?: string }, req: Req) => unknown;

/** Reports an error and answers 500. Without `res`, it only reports the error. */
export type Fail = (thrown: unknown, req: IncomingMessage, res: ServerResponse | undefined) => void;

/** Gives a function that answers 500, and tells `onError` or else warns. */
export function answerErrors(who: 'guardServer' | 'forwardAuth', option: unknown): Fail {
  const onError = checkOptionalFunction<OnError<IncomingMessage>>(`${who}: onError`, option);
  let lastCause: string | undefined;

  function warnOf(cause: string): void {
    if (cause !== lastCause) warnOfServerError(who, cause);
    lastCause = cause;
  }

  async function report(error: Error, req: IncomingMessage): Promise<void> {
    if (onError) await onError(error, req);
    else if (isOurError(error)) warnOf(error.message);
    else warnOf(`a provider, store or callback failed with ${labelOf(error)}.`);
  }

  return (thrown, req, res) => {
    report(toError(thrown), req).catch((error) => warnOf(`onError failed with ${labelOf(toError(error))}.`));
    if (!res || res.writableEnded) return;
    if (res.headersSent) return void res.destroy();
    dropIfReset(res);
    discardUpload(req, res);
    res.writeHead(500, { 'Cache-Control': 'no-store', 'Content-Length': 0 }).end();
  };
}

/** A name for an error of the app's that is safe to log. Its message is left out, because it may hold a secret. */
function labelOf({ name, code }: Error & { code?: unknown }): string {
  if (typeof code === 'string' && /^DIGEST_AUTH_[A-Z_]+$/.test(code)) return code;
  return /^[A-Za-z]*Error$/.test(name) ? name : 'an error';
}
