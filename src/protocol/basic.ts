// credentials = "Basic" 1*SP base64( user ":" password )        (RFC 7617 section 2)
import { fromWire, hasControls } from './text.js';

export interface BasicCredentials {
  readonly scheme: 'Basic';
  readonly username: string;
  readonly password: string;
}

const SCHEME = /^basic(?:[ \t]|$)/i;
const MAX_LENGTH = 16 * 1024;

export function isBasic(header: unknown): header is string {
  return typeof header === 'string' && SCHEME.test(header);
}

/** Parses a header that passed `isBasic`. A string result says what is wrong. */
export function parseBasic(header: string): BasicCredentials | string {
  if (header.length > MAX_LENGTH) return 'it is longer than 16 KiB';
  const encoded = header.slice('Basic'.length).trim();
  const bytes = Buffer.from(encoded, 'base64');
  // Node's decoder passes over whatever is not base64.
  if (bytes.toString('base64') !== encoded) return 'it is not base64';
  const colon = bytes.indexOf(':');
  if (colon === -1) return 'it is not of the form user:password';
  const username = fromWire(bytes.toString('latin1', 0, colon));
  if (hasControls(username)) return 'the user name is not plain text';
  return { scheme: 'Basic', username, password: fromWire(bytes.toString('latin1', colon + 1)) };
}
