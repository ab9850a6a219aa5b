// Checks the options `provider` and `groupFile`, and opens their files.
import type { UserSettings } from '../access/login-settings.js';
import { groupFile } from '../providers/group-file.js';
import { htdigestFile } from '../providers/htdigest/index.js';
import { previousIn } from '../providers/inventory.js';
import { checkProviders } from '../providers/provider-option.js';
import type { Provider } from '../providers/provider.js';
import { checkPath } from '../support/arguments.js';
import { type Audited, auditUsers } from './audit-users.js';
import type { RawOptions } from './raw-options.js';

/** The files of one instance. Each is read and audited once, however many locations name it. */
export class OpenFiles {
  readonly users = once<Provider<object>>(htdigestFile);
  readonly groups = once(groupFile);
  readonly #audits = new Map<string, () => void>();
  readonly #numbers = new Map<unknown, number>();

  audit(users: Audited): () => void {
    const key = this.keyOf([users.providers, users.realm, users.hashes]);
    if (!this.#audits.has(key)) this.#audits.set(key, auditUsers(users));
    return this.#audits.get(key)!;
  }

  /** Makes a key for a Map. Two lists get the same key if they hold the same values and objects. */
  keyOf(value: unknown): string {
    if (Array.isArray(value)) return `[${value.map((item) => this.keyOf(item)).join()}]`;
    if (!this.#numbers.has(value)) this.#numbers.set(value, this.#numbers.size);
    return String(this.#numbers.get(value));
  }
}

function once<T>(open: (path: string) => T): (path: string) => T {
  const opened = new Map<string, T>();
  return (path) => opened.get(path) ?? opened.set(path, open(path)).get(path)!;
}

export function resolveUsers(raw: RawOptions, files: OpenFiles): UserSettings {
  const groupFile =
    raw.groupFile === undefined ? undefined : files.groups(checkPath('digestAuth: groupFile', raw.groupFile));
  const providers = checkProviders('digestAuth: provider', raw.provider, files.users);
  return { groupFile, providers, hasPrevious: previousIn(providers).length > 0 };
}
