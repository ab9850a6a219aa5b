// Node hands over header values with one character per byte. This file calls such a string "wire text".
import { isUtf8 } from 'node:buffer';

const NON_ASCII = /[\u0080-\uffff]/;
const CONTROL = /\p{Cc}/u;

export function isAscii(text: string): boolean {
  return !NON_ASCII.test(text);
}

export function hasControls(text: string): boolean {
  return CONTROL.test(text);
}

/** Encodes text as UTF-8, and gives that as wire text. */
export function toWire(text: string): string {
  return Buffer.from(text).toString('latin1');
}

/** Decodes wire text as UTF-8 if it is valid, and otherwise as Latin-1. Clients use both, and do not say which. */
export function fromWire(wire: string): string {
  if (isAscii(wire)) return wire;
  const bytes = Buffer.from(wire, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : wire;
}

export function quote(value: string): string {
  return `"${value.replace(/["\\]/g, '\\$&')}"`;
}

/** Only `\"` and `\\` count as escapes, because most clients send the name `LAB\kim` as it is. */
export function unescapeQuoted(content: string): string {
  return content.includes('\\') ? content.replace(/\\(["\\])/g, '$1') : content;
}

/** V8 makes a real copy of any slice that is shorter than this. */
const SHORTEST_SLICE = 13;

/** A copy of the text. V8 keeps a slice as a pointer into the whole header, which then cannot be freed. */
export function detach(text: string): string {
  return text.length < SHORTEST_SLICE ? text : (JSON.parse(JSON.stringify(text)) as string);
}
