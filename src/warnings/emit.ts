// Every warning goes out through this file, and has its text in this folder. A warning never changes a verdict.

/** What follows `DIGEST_AUTH_` in a warning's `code`. docs/troubleshooting.md gives the remedy for each. */
// prettier-ignore
type WarningCode =
  | 'BAD_ENTRY' | 'NO_REALM' | 'NO_HASH' | 'FILE_REPLACED'
  | 'LINE_END' | 'ACCENT' | 'OLD_PASSWORD'
  | 'REQUIRE' | 'NOT_TRUE' | 'LOCATIONS' | 'PATTERN' | 'WEBDAV' | 'MOUNT'
  | 'THROTTLE' | 'STACKED'
  | 'PROXY' | 'CONTINUE' | 'RESPOND' | 'GUARD_SERVER' | 'FORWARD_AUTH'
  | 'CLUSTER' | 'REDIS_INFO' | 'REDIS_EVICTION';

export function warn(code: WarningCode, message: string): void {
  // workerd lacks process.emitWarning() under an older compatibility date.
  if (!process.emitWarning) return console.warn(message);
  process.emitWarning(message, { type: 'DigestAuthWarning', code: `DIGEST_AUTH_${code}` });
}

const warned = new WeakMap<object, Set<string>>();

/** Warns once for each `topic` and `owner`, which is the instance, provider or client that the warning is about. */
export function warnOnce(owner: object, code: WarningCode, message: string, topic: string = code): void {
  const topics = warned.get(owner) ?? new Set<string>();
  if (topics.has(topic)) return;
  warned.set(owner, topics.add(topic));
  warn(code, message);
}
