// The settings of one digestAuth() instance. config/ makes them from the options.
import type { Policy } from '../access/locations/policy.js';
import type { Role } from '../access/login-settings.js';
import type { GuessLimit } from '../access/throttle/index.js';
import type { BodyRoom } from '../request/held-body.js';
import type { RequestView } from '../request/view.js';
import type { FromRequest } from '../support/callbacks.js';
import type { DigestAuthOptions } from '../types.js';

/** The part of the settings that comes from the top-level rule, `only`, `except` and `locations`. */
export interface AccessConfig {
  /** Says which logins and rules a request must pass. */
  readonly policyFor: (request: RequestView) => Policy;
  /** Gets each request that has passed, and warns of mistakes in `locations` that only requests can show. */
  readonly watch?: (request: RequestView, policy: Policy) => void;
  readonly role: Role;
  /** The `users` of the top level's login, which are the only ones that `identify` can name. */
  readonly topLevelUsers: string;
  /** Each of these is true if the top level or any location has that option: `allowFrom`, `basic: true` or `bindTo`. */
  readonly hasAllowFrom: boolean;
  readonly needsTls: boolean;
  readonly bindsNonces: boolean;
}

export interface Config
  extends AccessConfig, Pick<DigestAuthOptions<object>, 'onSuccess' | 'onFailure' | 'respond'> {
  readonly skip: FromRequest<unknown> | undefined;
  readonly identify: FromRequest<unknown> | undefined;
  /** What `identify` gave for each request, so that it is called only once. */
  readonly identities: WeakMap<object, unknown>;
  readonly throttle: GuessLimit | undefined;
  readonly requestUri: FromRequest<string> | undefined;
  readonly bodyRoom: BodyRoom;
  /** True if an `allowFrom` or the throttle uses the client's address. */
  readonly needsAddress: boolean;
}
