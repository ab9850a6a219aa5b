// What the `provider` option takes: a path, a function or a list of these.
import { checkList, checkPath } from '../support/arguments.js';
import { kindOf, misuse } from '../support/errors.js';
import type { Provider } from './provider.js';

export function checkProviders(
  subject: string,
  value: unknown,
  open: (path: string) => Provider<object>,
): Provider<object>[] {
  return checkList(subject, value).map((item) => {
    if (typeof item === 'function') return item as Provider<object>;
    if ((typeof item === 'string' && item !== '') || item instanceof URL)
      return open(checkPath(subject, item));
    const remedy = "Use an htdigest file's path, staticUsers({ name: password }) or keyValue(store).";
    throw misuse(subject, 'a path, a function or a list of these', kindOf(item), remedy);
  });
}
