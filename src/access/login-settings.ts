// How users log in, at the top level or at one location. config/login.ts makes these from the options.
import type { HashName } from '../protocol/algorithms.js';
import type { ChallengeBuilder, Offer } from '../protocol/challenge.js';
import type { NonceIssuer } from '../protocol/nonce.js';
import type { GroupFile } from '../providers/group-file.js';
import type { Provider } from '../providers/provider.js';
import type { Clock } from '../stores/clock.js';
import type { MemoryStore } from '../stores/memory.js';
import type { NonceStore } from '../stores/store.js';
import type { FromRequest } from '../support/callbacks.js';

/** The status and header names of an origin server, or those of a proxy. */
export interface Role {
  readonly status: number;
  readonly credentials: string;
  readonly challenge: string;
  readonly info: string;
}

/** What the challenge offers. */
export interface OfferSettings extends Offer {
  readonly role: Role;
  readonly authInfo: boolean;
  /** Whether a guarded response is kept out of shared caches. */
  readonly marksPrivate: boolean;
  readonly challenges: ChallengeBuilder;
  /** The hash functions of `algorithms`, each listed once. */
  readonly hashes: readonly HashName[];
  readonly basic: boolean | FromRequest<unknown>;
  readonly basicChallenge: string;
}

/** How nonces are made, and where their counts are kept. */
export interface NonceSettings {
  readonly ncCheck: boolean | 'header';
  readonly oneUse: boolean;
  readonly issuer: NonceIssuer;
  readonly store: NonceStore;
  /** The same object as `store`, if that is our memory store, which can also remember the key of a -sess login. */
  readonly memory: MemoryStore | undefined;
  readonly clock: Clock;
  readonly bindTo: FromRequest<string> | undefined;
  /** The app's own `bindTo` function. Two logins are compared by this, because each wraps it in a check of its own. */
  readonly binder: unknown;
  /** Gets each nonce that we did not sign, in order to warn of other processes. A shared store needs none. */
  readonly noteUnsigned: ((nonce: string) => void) | undefined;
}

/** Where users and their groups come from. */
export interface UserSettings {
  readonly groupFile: GroupFile | undefined;
  readonly providers: readonly Provider<object>[];
  /** True if one of the providers comes from withPrevious(). */
  readonly hasPrevious: boolean;
}

export interface LoginSettings extends OfferSettings, NonceSettings, UserSettings {
  readonly queryStringHack: boolean | RegExp | FromRequest<unknown>;
  /** A fingerprint of the options that judge a header. If two logins have the same one, only one needs to check it. */
  readonly checks: string;
  /** A fingerprint of the realm and the providers. If two logins have the same one, a name means the same person. */
  readonly users: string;
  /** Warns if a user file has changed, and now has users who lack a hash that is on offer. */
  readonly auditHashes: () => void;
}
