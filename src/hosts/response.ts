import type { IncomingMessage, ServerResponse } from 'node:http';

export function sendText(res: ServerResponse, text: string): void {
  // Bytes, for the reason given at keepHeaderBytes.
  const body = Buffer.from(`${text}\n`);
  res.setHeader('Content-Type', 'text/plain; charset=utf-8');
  res.setHeader('Content-Length', body.length);
  res.end(body);
}

/**
 * When a body starts with a string, Node writes the headers in that string's encoding, and so encodes a UTF-8
 * realm a second time. This turns strings into bytes first.
 */
export function keepHeaderBytes(res: ServerResponse): void {
  for (const name of ['write', 'end'] as const) {
    const send = res[name].bind(res) as (...args: unknown[]) => never;
    res[name] = (chunk?: unknown, ...rest: unknown[]) => {
      const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
      return send(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk, ...rest);
    };
  }
}

/** Lets a refused client finish its upload, into nothing. Most clients read no answer before that. */
export function discardUpload(req: IncomingMessage, res: ServerResponse): void {
  if (req.complete || !(req.headers['content-length'] ?? req.headers['transfer-encoding'])) return;
  // Node does this itself, but not for a body that auth-int has started to read.
  res.once('finish', () => req.resume());
  if (req.httpVersionMajor !== 1 || res.shouldKeepAlive) return;

  // Without keep-alive Node closes as soon as the answer is out, and the reset destroys that answer.
  // The server's requestTimeout bounds the wait.
  const { socket } = req;
  const close = socket.destroySoon.bind(socket);
  socket.destroySoon = () => {
    if (req.complete) return close();
    socket.end();
    req.once('end', close);
  };
}
