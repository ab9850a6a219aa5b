// Checks that the options of several public functions share.
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { kindOf, ourTypeError, show, usageError } from './errors.js';

/** Bytes, or text with `K` or `M`: `1048576`, `'1024K'` and `'1M'` are equal. */
export type Size = number | string;

const UNITS: Record<string, number> = { '': 1, K: 1024, M: 1024 * 1024 };

export function checkSize(subject: string, value: unknown): number {
  const [, digits, unit = ''] = (typeof value === 'string' && /^(\d+(?:\.\d+)?)([KM]?)$/i.exec(value)) || [];
  const bytes = digits === undefined ? value : Math.floor(Number(digits) * UNITS[unit.toUpperCase()]!);
  if (typeof bytes === 'number' && Number.isSafeInteger(bytes) && bytes >= 0) return bytes;
  throw usageError(
    subject,
    'a size',
    show(value),
    "Use bytes, or text with K or M: 1048576, '1024K' or '1M'.",
  );
}

/** Gives the absolute path, so that a later `process.chdir()` changes nothing. */
export function checkPath(subject: string, value: unknown): string {
  if (value instanceof URL && value.protocol === 'file:') return fileURLToPath(value);
  if (typeof value === 'string' && value !== '') return resolve(value);
  throw usageError(subject, 'a path', show(value), 'Use a string or a file: URL.');
}

/**
 * Checks that `value` is an object with only `known` keys. `otherNames` lets the error suggest the key that was meant.
 */
export function checkKeys<Key extends string>(
  subject: string,
  value: unknown,
  known: readonly Key[],
  otherNames: Partial<Record<Key, readonly string[]>> = {},
): Partial<Record<Key, unknown>> {
  const all = (): string => known.join(', ');
  if (kindOf(value) !== 'an object')
    throw usageError(subject, 'an object', kindOf(value), `Its keys are: ${all()}.`);
  const simplify = (key: string): string => key.toLowerCase().replace(/^authdigest|[-_]|s$/g, '');
  for (const key of Object.keys(value as object)) {
    if (known.includes(key as Key)) continue;
    const meant = known.find((name) =>
      [name, ...(otherNames[name] ?? [])].map(simplify).includes(simplify(key)),
    );
    const remedy = meant ? `Did you mean ${meant}?` : `Use only these: ${all()}.`;
    throw ourTypeError('INVALID_ARGUMENT', `${subject} has the unknown key ${show(key)}. ${remedy}`);
  }
  return value as object;
}

export function checkOptionalFunction<T>(subject: string, value: unknown): T | undefined {
  if (value === undefined || typeof value === 'function') return value as T | undefined;
  throw usageError(subject, 'a function', show(value), 'Pass a function, or leave it out.');
}

/** A copy of a list of one or more items, or a list of the one item given. */
export function checkList(subject: string, value: unknown): unknown[] {
  if (!Array.isArray(value)) return [value];
  if (value.length > 0) return [...(value as unknown[])];
  throw usageError(subject, 'a value or a list of values', kindOf(value), 'Give at least one.');
}

/**
 * Whether this is an object of keys and values. A Map or fetch's Headers is not: its entries would be lost in silence.
 */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return kindOf(value) === 'an object' && !(Symbol.iterator in (value as object));
}

export function isMethodName(value: unknown): value is string {
  return typeof value === 'string' && /^[\w-]+$/.test(value);
}

/** Throws unless each of these keys of `input` holds a string. The error shows no value, as that may be a password. */
export function checkStrings<T>(who: string, input: T, names: readonly (keyof T & string)[]): void {
  for (const name of names) {
    if (typeof input[name] !== 'string')
      throw usageError(`${who}: ${name}`, 'text', kindOf(input[name]), 'Pass a string.');
  }
}
