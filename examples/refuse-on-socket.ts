// Writes a refusal from verify() where there is only a socket: in 'upgrade' and 'connect' handlers.
import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { Refusal } from 'express-digest-auth';

export function refuseOnSocket(
  socket: Duplex,
  { status, headers }: Pick<Refusal, 'status' | 'headers'>,
): void {
  const lines = Object.entries(headers).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}: ${value}`),
  );
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    ...lines,
    'Content-Length: 0',
    'Connection: close',
  ];
  socket.end(`${head.join('\r\n')}\r\n\r\n`, 'latin1', () => socket.destroy());
}
