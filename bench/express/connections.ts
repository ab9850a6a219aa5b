// Keep-alive connections that are streams in memory. Node's parser and Express do all their work, but no time goes to
// the kernel or to a load generator, whose noise would hide the differences between the guards.
import type { Server } from 'node:http';
import { Duplex } from 'node:stream';

const CONNECTIONS = 32;

type Chunk = Buffer | string;

/** Sends the requests, and gives the first bytes of each response: its status line and headers. */
export type Exchange = (requests: readonly Buffer[]) => Promise<Chunk[]>;

export function connectTo(server: Server): Exchange {
  let onResponse: (connection: Duplex, head: Chunk) => void;

  const connections = Array.from({ length: CONNECTIONS }, () => {
    const connection: Duplex = new Duplex({
      decodeStrings: false,
      read() {},
      writev(chunks: { chunk: Chunk }[], done) {
        const { chunk } = chunks[0]!;
        if (chunk.slice(0, 5).toString() === 'HTTP/') onResponse(connection, chunk);
        done();
      },
    });
    server.emit('connection', Object.assign(connection, { remoteAddress: '127.0.0.1' }));
    return connection;
  });

  return (requests) =>
    new Promise((resolve) => {
      const heads: Chunk[] = [];
      let sent = 0;
      const sendNext = (connection: Duplex): unknown =>
        sent < requests.length && connection.push(requests[sent++]);
      onResponse = (connection, head) => {
        if (heads.push(head) === requests.length) setImmediate(resolve, heads);
        else setImmediate(sendNext, connection);
      };
      for (const connection of connections) setImmediate(sendNext, connection);
    });
}
