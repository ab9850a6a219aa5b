// Warnings about how the middleware, guardServer() or forwardAuth() is set up in its server.
import { warn, warnOnce } from './emit.js';

export function warnOfSpentUpload(instance: object): void {
  warnOnce(
    instance,
    'CONTINUE',
    'digestAuth() refused a request that the server had already answered with 100 Continue. A client that streams ' +
      'its upload cannot send it again, and may not say so. Call deferContinue(server), and mount digestAuth() before ' +
      'anything that reads the body.',
  );
}

export function warnOfUnnamedProxy(server: object): void {
  warnOnce(
    server,
    'PROXY',
    'guardServer: a request came with X-Forwarded-For. If a proxy stands in front, allowFrom, throttle and basic take ' +
      "it for the client, whatever Express's trust proxy says. Name it, as in { trustProxy: '127.0.0.1' }.",
  );
}

/** Shows only the error's name, because its message is the app's own and may hold a secret. */
export function warnOfLateRespondError({ name }: Error): void {
  warn('RESPOND', `respond failed with ${name} after it had called next(), which has one call only.`);
}

export function warnOfServerError(who: 'guardServer' | 'forwardAuth', cause: string): void {
  warn(who === 'guardServer' ? 'GUARD_SERVER' : 'FORWARD_AUTH', `${who}() answered 500: ${cause}`);
}
