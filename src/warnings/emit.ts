// Every warning goes out through this file, and has its text in this folder. A warning never changes a verdict.

/** What follows `DIGEST_AUTH_` in a warning's `code`. docs/troubleshooting.md gives the remedy for each. */
// prettier-ignore
type WarningCode =
  | 'BAD_ENTRY' | 'NO_REALM' | 'NO_HASH' | 'FILE_REPLACED'
  | 'LINE_END' | 'ACCENT' | 'OLD_PASSWORD'
  | 'REQUIRE' | 'LOCATIONS' | 'PATTERN' | 'WEBDAV' | 'MOUNT'
  | 'THROTTLE' | 'STACKED'
  | 'PROXY' | 'CONTINUE' | 'RESPOND' | 'GUARD_SERVER' | 'FORWARD_AUTH'
  | 'CLUSTER' | 'REDIS_INFO' | 'REDIS_EVICTION';

export function warn(code: WarningCode, message: string): void {
  // workerd lacks process.emitWarning() under an older compatibility date.
  if (!process.emitWarning) return console.warn(message);
  process.emitWarning(message, { type: 'DigestAuthWarning', code: `DIGEST_AUTH_${code}` });
}

const warned = new WeakMap<object, Set<WarningCode>>();

/** Warns once for each code and `owner`, which is the instance, provider or client that the warning is about. */
export function warnOnce(owner: object, code: WarningCode, message: string): void {
  const codes = warned.get(owner) ?? new Set<WarningCode>();
  if (codes.has(code)) return;
  warned.set(owner, codes.add(code));
  warn(code, message);
}
