// One HTTP/2 request on a connection of its own, frame by frame (RFC 9113), so that it can be reset at any point.
import type { Socket } from 'node:net';

const [DATA, HEADERS, RST_STREAM, SETTINGS, WINDOW_UPDATE] = [0, 1, 3, 4, 8];
const [END_STREAM, END_HEADERS] = [1, 4];
const MAX_FRAME = 16_384;
export const [NO_ERROR, CANCEL] = [0, 8];

function frame(type: number, flags: number, payload: Buffer, stream = 1) {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, stream]);
  head.writeUIntBE(payload.length, 0, 3);
  return Buffer.concat([head, payload]);
}

/** RFC 7541 sections 5.1 and 5.2, for up to 16,510 characters. */
function literal(text: string) {
  const over = text.length - 127;
  const length = over < 0 ? [text.length] : [127, (over & 127) | 128, over >> 7];
  return Buffer.concat([Buffer.from(length), Buffer.from(text)]);
}

/** Sends as much of `body` as the server has room for. Gives a function that resets the stream. */
export function startStream(socket: Socket, headers: Record<string, string>, body: Buffer, isWhole: boolean) {
  const fields = Object.entries(headers).flatMap((pair) => [Buffer.from([0]), ...pair.map(literal)]);
  socket.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  socket.write(frame(SETTINGS, 0, Buffer.alloc(0), 0));
  socket.write(frame(HEADERS, END_HEADERS, Buffer.concat(fields)));

  /** Of the connection and of the stream. */
  const windows = [65_535, 65_535];
  function sendMore() {
    for (let size; (size = Math.min(MAX_FRAME, body.length, ...windows)) > 0; body = body.subarray(size)) {
      socket.write(frame(DATA, isWhole && size === body.length ? END_STREAM : 0, body.subarray(0, size)));
      for (const i of [0, 1]) windows[i]! -= size;
    }
  }
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    unread = Buffer.concat([unread, chunk]);
    for (let end; unread.length >= 9 && (end = 9 + unread.readUIntBE(0, 3)) <= unread.length;) {
      if (unread[3] === WINDOW_UPDATE) windows[unread.readUInt32BE(5)]! += unread.readUInt32BE(9);
      unread = unread.subarray(end);
    }
    sendMore();
  });
  sendMore();

  return (code: number) => {
    body = Buffer.alloc(0);
    socket.write(frame(RST_STREAM, 0, Buffer.from([0, 0, 0, code])));
  };
}
