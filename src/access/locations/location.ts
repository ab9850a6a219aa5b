// One location of the table, once its options are checked.
import type { AddressMatcher } from '../addresses.js';
import type { LoginSettings } from '../login-settings.js';
import type { Values, WrittenPath } from '../paths/written-path.js';
import type { UserCheck } from '../require.js';

/** An `allowFrom` that must hold. */
export interface AllowFrom {
  /** The location's key, such as `/admin`. It is undefined for the top level. */
  readonly location: string | undefined;
  readonly option: 'allowFrom';
  readonly allows: AddressMatcher;
}

/** Who may read at one location, or who may write. Where anyone may, there is no rule. */
export interface Rule {
  readonly location: string | undefined;
  readonly option: 'require' | 'read' | 'write';
  readonly login: LoginSettings;
  readonly who: UserCheck | 'valid-user' | 'nobody';
  /** The addresses that pass it with no login, under `satisfy: 'any'`. */
  readonly waivedFor: AddressMatcher | undefined;
  /** The request's `:name` values, for a rule that is a function. If they are unknown, `who` becomes `'nobody'`. */
  readonly values?: Values | 'unknown';
}

/** One entry of `locations`. The top-level options act as the entry for `/`, unless the table has its own. */
export interface Location {
  readonly key: string | undefined;
  readonly path: WrittenPath;
  readonly login: LoginSettings;
  /** True if it has `webdav: true`. */
  readonly isShare: boolean;
  readonly readMethods: ReadonlySet<string>;
  readonly allowFrom: AllowFrom | undefined;
  /** The rules for reading and for writing. Under `require`, they are the same object. */
  readonly read: Rule | undefined;
  readonly write: Rule | undefined;
}
