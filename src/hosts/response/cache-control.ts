// Keeps guarded responses out of shared caches. `public` and `s-maxage` would let one store the answer to a request
// with Authorization (RFC 9111 section 3.5), and many are set up to store any 200 that does not say `private`.
import type { OutgoingHttpHeader, ServerResponse } from 'node:http';
import { makeCheapToExtend } from '../../request/node-patches/cheap-objects.js';

type Method = (this: ServerResponse, ...args: unknown[]) => unknown;
type Methods = Record<(typeof WRITERS | typeof SETTERS)[number], Method>;

/** `writeHeader` is Node's old name for `writeHead`. */
const WRITERS = ['writeHead', 'writeHeader'] as const;
const SETTERS = ['setHeader', 'appendHeader', 'removeHeader'] as const;
const DIRECTIVE = /(?:"(?:\\.|[^"\\])*"|[^,])+/g;
/**
 * The directives that we remove. `private="Set-Cookie"` is one, as it lets a shared cache store all but that header.
 */
const FOR_SHARED_CACHES = /^(?:public|private|s-maxage)\s*(?:=|$)/i;

/** One wrapper for each class of response, in place of a new function for each request. */
const wrappers = new WeakMap<Method, Method>();

/**
 * Adds `Cache-Control: private` at the moment when the headers are written. Doing it earlier would make
 * `express.static` leave out its `max-age`, which it sends only if it finds no Cache-Control.
 */
export function markPrivate(res: ServerResponse): void {
  const methods = res as unknown as Methods;
  makeCheapToExtend(res, 'req');
  for (const name of WRITERS) {
    const write = methods[name];
    // Stand-ins for a response may have setHeader() alone.
    if (typeof write !== 'function') continue;
    if (Object.hasOwn(res, name)) methods[name] = wrap(write, keepPrivate).bind(res);
    else methods[name] = wrappers.get(write) ?? wrappers.set(write, wrap(write, makePrivate)).get(write)!;
  }
}

function wrap(writeHead: Method, mark: (res: ServerResponse) => void): Method {
  return function (status, second, third) {
    if (this.headersSent) return writeHead.call(this, status, second, third);
    const hasMessage = typeof second === 'string';
    const headers = hasMessage ? third : (third ?? second);
    if (headers) moveToResponse(this, headers);
    mark(this);
    return hasMessage ? writeHead.call(this, status, second) : writeHead.call(this, status);
  };
}

function makePrivate(res: ServerResponse): void {
  const value = res.getHeader('cache-control');
  const marked = value === undefined ? 'private' : toPrivate(String(value));
  if (marked === value) return;
  res.setHeader('Cache-Control', marked);
  // Middleware may have wrapped setHeader() to pin a value of its own.
  if (res.getHeader('cache-control') !== marked)
    (Object.getPrototypeOf(res) as Partial<Methods>).setHeader?.call(res, 'Cache-Control', marked);
}

function toPrivate(value: string): string {
  const directives = (value.match(DIRECTIVE) ?? []).map((text) => text.trim());
  return ['private', ...directives.filter((text) => text && !FOR_SHARED_CACHES.test(text))].join(', ');
}

/**
 * Marks the response, and again whenever the header changes. Middleware that wrapped writeHead() before we did runs
 * after us, and may still set the header.
 */
function keepPrivate(res: ServerResponse): void {
  const methods = res as unknown as Methods;
  let marking = false;
  function mark(): void {
    // Marking sets the header, which leads back here.
    if (marking) return;
    marking = true;
    makePrivate(res);
    marking = false;
  }

  mark();
  for (const name of SETTERS) {
    const change = methods[name];
    methods[name] = (...args) => {
      const result = change.apply(res, args);
      if (String(args[0]).toLowerCase() === 'cache-control') mark();
      return result;
    };
  }
}

/** writeHead() takes an object, a flat list of names and values, or a list of pairs. A list may repeat a name. */
function moveToResponse(res: ServerResponse, headers: object): void {
  let list: unknown[] = Array.isArray(headers) ? headers : Object.entries(headers);
  if (Array.isArray(list[0])) list = list.flat();
  const seen = new Set<string>();
  for (let i = 0; i < list.length; i += 2) {
    const [name, value] = [list[i] as string, list[i + 1] as OutgoingHttpHeader];
    if (!name) continue;
    if (seen.has(name.toLowerCase())) res.appendHeader(name, value as string);
    else res.setHeader(name, Array.isArray(value) ? [...value] : value);
    seen.add(name.toLowerCase());
  }
}
