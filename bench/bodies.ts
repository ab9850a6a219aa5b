// What strangers' auth-int uploads cost a server in a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Row } from './measure.js';

const HEAD =
  'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\nAuthorization: Digest username="x", realm="bench", ' +
  'nonce="x", uri="/", response="x", qop=auth-int, nc=1, cnonce="x"\r\n\r\n';

/** Each upload is `size` bytes in chunks of `chunk`, and is left open. */
export async function holdUploads(uploads: number, size: number, chunk: number): Promise<Row> {
  const execArgv = ['--expose-gc', '--import', 'tsx'];
  const child = fork(join(import.meta.dirname, 'body-server.ts'), [String(size)], { execArgv });
  const ask = async <T>(question?: string): Promise<T> => {
    if (question) child.send(question);
    return (await once(child, 'message'))[0] as T;
  };
  const port = await ask<number>();
  const bytes = Buffer.from(HEAD + `${chunk.toString(16)}\r\n${'x'.repeat(chunk)}\r\n`.repeat(size / chunk));
  let refused = 0;
  const sockets = Array.from({ length: uploads }, () =>
    connect(port, '127.0.0.1').once('data', () => refused++),
  );
  try {
    for (const socket of sockets) socket.write(bytes);
    while ((await ask<number>('read')) < uploads * bytes.length) await sleep(50);
    return { uploads, bytes: size, chunk, ...(await ask<Row>('memory')), refused };
  } finally {
    for (const socket of sockets) socket.destroy();
    child.disconnect();
  }
}

export async function measureBodies(): Promise<Row[]> {
  return [
    await holdUploads(1, 1e6, 1),
    await holdUploads(1, 1e7, 1),
    await holdUploads(200, 1e6, 1e5),
    await holdUploads(2000, 1e6, 1e5),
    await holdUploads(200, 1e7, 1e5),
  ];
}
