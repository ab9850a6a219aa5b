// Where users and their groups come from.
import { type GroupFile, groupFile } from '../access/groups.js';
import { htdigestFile } from '../providers/htdigest.js';
import type { Provider } from '../providers/provider.js';
import { checkList, checkPath } from '../support/arguments.js';
import { kindOf } from '../support/errors.js';
import { type RawOptions, wrong } from './raw-options.js';

export interface UserOptions {
  readonly groupFile: GroupFile | undefined;
  readonly providers: readonly Provider<object>[];
}

export function userOptions(raw: RawOptions): UserOptions {
  return {
    groupFile:
      raw.groupFile === undefined ? undefined : groupFile(checkPath('digestAuth: groupFile', raw.groupFile)),
    providers: checkProviders(raw.provider),
  };
}

function checkProviders(value: unknown): Provider<object>[] {
  return checkList('digestAuth: provider', value).map((item) => {
    if (typeof item === 'function') return item as Provider<object>;
    if ((typeof item === 'string' && item !== '') || item instanceof URL) return htdigestFile(item);
    const remedy = "Use an htdigest file's path, staticUsers({ name: password }) or keyValue(store).";
    throw wrong('provider', 'a path, a function or a list of these', kindOf(item), remedy);
  });
}
