// Writes outcomes to a Node response.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { isAscii, toWire } from '../../protocol/text.js';
import { sentMethod } from '../../request/node-view.js';

type Headers = Record<string, string | string[]>;

const schemeOf = (challenge: string): string => challenge.trim().split(/[ ,]/, 1)[0]!.toLowerCase();

/** Sets the outcome's headers. If earlier middleware has set a challenge of another scheme, that stays after ours. */
export function setHeaders(res: ServerResponse, headers: Headers): void {
  for (const name in headers) {
    const ours = headers[name]!;
    // Stand-ins for a response may have setHeader() alone.
    const earlier = name.endsWith('-Authenticate') ? res.getHeader?.(name) : undefined;
    if (earlier === undefined) {
      res.setHeader(name, ours);
    } else {
      const schemes = [ours].flat().map(schemeOf);
      const others = [earlier]
        .flat()
        .map(String)
        .filter((line) => !schemes.includes(schemeOf(line)));
      res.setHeader(name, [ours, others].flat());
    }
  }
}

/**
 * Node sends the headers and a string body in one write, and in that string's encoding. In Latin-1, each character
 * stays one byte, so a UTF-8 realm is not encoded twice.
 */
export function sendText(res: ServerResponse, text: string, method?: string): void {
  const body = `${isAscii(text) ? text : toWire(text)}\n`;
  res.setHeader('Content-Type', 'text/plain; charset=utf-8');
  res.setHeader('Content-Length', body.length);
  res.end(method === 'HEAD' ? undefined : body, 'latin1');
}

/**
 * When a body starts with a string, Node writes the headers in that string's encoding, and so encodes a UTF-8
 * realm a second time. This turns strings into bytes first.
 */
export function keepHeaderBytes(req: IncomingMessage, res: ServerResponse, headers: Headers): void {
  if (req.httpVersionMajor !== 1 || Object.values(headers).every((value) => isAscii(String(value)))) return;
  // Node's own flushHeaders() writes an empty string. An answer to HEAD takes no write, and goes out with end().
  res.flushHeaders = () => {
    if (sentMethod(req) !== 'HEAD' && !res.writableEnded) res.write(Buffer.alloc(0));
  };
  for (const name of ['write', 'end'] as const) {
    const send = res[name].bind(res) as (...args: unknown[]) => never;
    res[name] = (chunk?: unknown, ...rest: unknown[]) => {
      const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
      return send(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk, ...rest);
    };
  }
}
