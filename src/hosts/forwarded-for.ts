// Who the client is behind proxies, for guardServer() and forwardAuth().
import type { IncomingMessage } from 'node:http';
import { mayHaveLostHeaders } from './proxy-headers.js';
import { type AddressMatcher, addressIn } from '../access/addresses.js';

/** For a request from a proxy. If it names no client there is none, because the socket's address is the proxy's. */
export function forwardedFor(req: IncomingMessage, isProxy: AddressMatcher | undefined): string | undefined {
  // The proxy's own line may be among the lost ones.
  if (mayHaveLostHeaders(req)) return undefined;
  // Each proxy adds its own peer at the end. What stands before the first stranger is that stranger's word.
  const named = String(req.headers['x-forwarded-for'] ?? '').split(',');
  return addressIn((named.findLast((entry) => !isProxy?.(entry.trim())) ?? named[0]!).trim());
}
