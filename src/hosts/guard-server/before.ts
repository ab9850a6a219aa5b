// `before`: the middleware that runs ahead of the guard.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { callWithNext } from '../../support/callbacks.js';
import { kindOf, usageError } from '../../support/errors.js';
import type { Fail } from '../response/server-error.js';

/** `(req, res, next)` middleware on Node's own request and response. */
export type BeforeStep<Req = IncomingMessage> = (
  req: Req,
  res: ServerResponse,
  next: (error?: unknown) => void,
) => unknown;

export function checkSteps(option: unknown = []): BeforeStep[] {
  return Array.from(Array.isArray(option) ? option : [option], (step: unknown) => {
    if (typeof step === 'function') return step as BeforeStep;
    const remedy = 'Use before: [cors(), morgan(format)].';
    throw usageError(
      'guardServer: before',
      '(req, res, next) middleware or a list of it',
      kindOf(step),
      remedy,
    );
  });
}

/** Calls `done` once every step has handed the request on. `isHeld` says that the app does not have it yet. */
export function runSteps(
  [step, ...rest]: readonly BeforeStep[],
  req: IncomingMessage,
  res: ServerResponse,
  fail: Fail,
  isHeld: () => boolean,
  done: () => void,
): void {
  if (res.headersSent) return;
  if (!step) return done();
  callWithNext(
    (next) => step(req, res, next),
    (error) => (error ? fail(error, req, res) : runSteps(rest, req, res, fail, isHeld, done)),
    // Once a step has handed the request on, the response is no longer its own.
    (error, hasHandedOn) => fail(error, req, hasHandedOn ? undefined : res),
    // This is how connect-timeout ends a request.
    (error) => {
      if (error && isHeld() && !res.headersSent) fail(error, req, res);
    },
  );
}
