import { kindOf, usageError } from '../../support/errors.js';

/** What `toResponse()` needs of a refusal. */
export interface RefusalLike {
  readonly ok: false;
  readonly status: number;
  readonly message: string;
  readonly headers: Readonly<Record<string, string | readonly string[]>>;
}

/**
 * A refusal from `verify()` as a fetch `Response`. Several challenges share one header line there.
 *
 * @example
 * const outcome = await auth.verify(request);
 * if (!outcome.ok) return toResponse(outcome);
 */
export function toResponse(refusal: RefusalLike): Response {
  if ((refusal as Partial<RefusalLike> | undefined)?.ok !== false) {
    const remedy = 'Await verify(), and pass its outcome only if outcome.ok is false.';
    throw usageError('toResponse: refusal', 'a refusal', kindOf(refusal), remedy);
  }
  const headers = new Headers({ 'Content-Type': 'text/plain; charset=utf-8' });
  for (const [name, values] of Object.entries(refusal.headers)) {
    for (const value of [values].flat()) headers.append(name, value);
  }
  headers.set('Cache-Control', 'no-store');
  // The body is given as bytes. With a string, a server on Node would encode a UTF-8 realm a second time.
  return new Response(new TextEncoder().encode(`${refusal.message}\n`), { status: refusal.status, headers });
}
