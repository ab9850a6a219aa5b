// One location of the table, once its options are checked.
import type { AddressMatcher } from '../addresses.js';
import type { LoginSettings } from '../login-settings.js';
import type { Values, WrittenPath } from '../paths/written-path.js';
import type { UserCheck } from '../require.js';

/** An `allowFrom` that must hold. */
export interface AllowFrom {
  /** The location's key. The top level has none. */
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
  /** The `:name` values of one request, for a function. If they are unknown, `who` is `'nobody'` in its place. */
  readonly values?: Values | 'unknown';
}

/** The top-level options are the location for `/`, unless the table has its own. */
export interface Location {
  readonly key: string | undefined;
  readonly path: WrittenPath;
  readonly login: LoginSettings;
  /** It has `webdav: true`. */
  readonly isShare: boolean;
  readonly readMethods: ReadonlySet<string>;
  readonly allowFrom: AllowFrom | undefined;
  /** With `require`, both are one object. */
  readonly read: Rule | undefined;
  readonly write: Rule | undefined;
}
