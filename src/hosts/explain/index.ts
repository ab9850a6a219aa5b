// explain(): what a user would get, and which rule says so.
import type { MaybePromise } from '../../support/async.js';
import { kindOf, usageError } from '../../support/errors.js';
import type { Reason, Refusal } from '../../types.js';

/** The request that `explain()` is asked about. */
export interface ExplainRequest {
  /** The path and query, from the mount. */
  url: string;
  /** Default: `'GET'`. */
  method?: string | undefined;
  /** The user's name. Default: a stranger. */
  user?: string | undefined;
  /** Names have any letter case. A `Destination` starts at the mount too. */
  headers?: Readonly<Record<string, string | number | readonly string[] | undefined>> | undefined;
  /** The client's IP address. Default: one that is in no `allowFrom`. */
  address?: string | undefined;
}

/** What `explain()` resolves to. */
export interface Explanation {
  ok: boolean;
  /** `status` and `reason` are set only for a refusal. */
  status?: number;
  reason?: Reason;
  /** `location` and `rule` are set only if a rule refused. The top level has no `location`. */
  location?: string;
  rule?: NonNullable<Refusal['rule']>;
  /** The keys of the locations that judged the request. */
  matched: string[];
  /** The realm, if the request needs a login. */
  realm?: string;
}

// Registered, so that the ESM and CommonJS builds agree on it. The number changes with the shape.
export const DRY_RUN = Symbol.for('express-digest-auth.dry-run.1');

/**
 * Judges a request as `auth` would if the user's password were right. It asks the real providers and rules, but uses no
 * nonce, takes no throttle point, and calls neither `onSuccess` nor `onFailure`.
 *
 * @example
 * const { ok, location, rule } = await explain(auth, { user: 'kim', method: 'PUT', url: '/team/plan.txt' });
 */
export async function explain(auth: { verify: unknown }, request: ExplainRequest): Promise<Explanation> {
  const dryRun = (auth as { [DRY_RUN]?: (request: unknown) => MaybePromise<Explanation> } | undefined)?.[
    DRY_RUN
  ];
  if (typeof dryRun === 'function') return dryRun(request);
  const remedy = 'Use explain(digestAuth(options), request), with both from the same version of the package.';
  throw usageError('explain: auth', 'what digestAuth() returns', kindOf(auth), remedy);
}
