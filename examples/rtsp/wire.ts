// As much of RTSP (RFC 2326) and RTP (RFC 3550) as the example needs. None of it is about logins.
import type { Socket } from 'node:net';

export interface RtspRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
}

export interface RtspReply {
  status: number;
  headers?: Record<string, string | string[]>;
  body?: string;
}

const LONGEST_REQUEST = 16 * 1024;

/** Gives the requests that come over a connection, without their bodies. It throws for anything else. */
export async function* requestsOn(socket: Socket): AsyncGenerator<RtspRequest> {
  let rest = '';
  // In Latin-1, each byte is one character, which is what verify() expects of a header.
  for await (const chunk of socket.setEncoding('latin1')) {
    rest += chunk as string;
    for (let next = firstIn(rest); next && next.length <= rest.length; next = firstIn(rest)) {
      rest = rest.slice(next.length);
      if (next.request) yield next.request;
    }
    if (rest.length > LONGEST_REQUEST) throw new Error('The request is too long.');
  }
}

/** The first message in `text` and its length, once its head has arrived. */
function firstIn(text: string): { length: number; request?: RtspRequest } | undefined {
  // The client's reports on the stream come over the same connection: "$", a channel, and a length of two bytes.
  if (text.startsWith('$'))
    return text.length < 4 ? undefined : { length: 4 + text.charCodeAt(2) * 256 + text.charCodeAt(3) };

  const end = text.indexOf('\r\n\r\n');
  if (end === -1) return undefined;
  const [first = '', ...lines] = text.slice(0, end).split('\r\n');
  const [, method, url] = /^(\w+) ([!-~]+) RTSP\/1\.0$/.exec(first) ?? [];
  const fields = lines.map((line) => /^([\w-]+):[ \t]*(.*)$/.exec(line) ?? []);
  const headers = Object.fromEntries(fields.map(([, name = '', value = '']) => [name.toLowerCase(), value]));
  const bodyLength = headers['content-length'] ?? '0';
  if (!method || !url || '' in headers || !/^\d+$/.test(bodyLength)) throw new Error('This is not RTSP.');
  return { length: end + 4 + Number(bodyLength), request: { method, url, headers } };
}

export function sendReply(
  socket: Socket,
  request: RtspRequest,
  { status, headers, body = '' }: RtspReply,
): void {
  const all = { CSeq: request.headers.cseq ?? '0', ...headers, 'Content-Length': String(body.length) };
  const lines = Object.entries(all).flatMap(([name, value]) =>
    [value].flat().map((one) => `${name}: ${one}`),
  );
  const first = `RTSP/1.0 ${status} ${status === 200 ? 'OK' : 'Refused'}`;
  socket.write([first, ...lines, '', body].join('\r\n'), 'latin1');
}

export const DESCRIPTION = [
  ...['v=0', 'o=- 0 0 IN IP4 0.0.0.0', 's=A tone', 'c=IN IP4 0.0.0.0', 't=0 0'],
  ...['m=audio 0 RTP/AVP 96', 'a=rtpmap:96 L16/8000/1', 'a=control:track0', ''],
].join('\r\n');

const SAMPLES = 160;

/** Sends a tone of 400 Hz in place of a camera's picture, until the timer is cleared. */
export function playTone(socket: Socket): NodeJS.Timeout {
  let sent = 0;
  return setInterval(() => {
    if (socket.writableNeedDrain) return;
    const packet = Buffer.alloc(16 + 2 * SAMPLES);
    packet.write('$');
    packet.writeUInt16BE(packet.length - 4, 2);
    packet.set([0x80, 96], 4); // RTP version 2, and the payload type from the description
    packet.writeUInt16BE(sent % 2 ** 16, 6);
    packet.writeUInt32BE((sent++ * SAMPLES) % 2 ** 32, 8);
    for (let i = 0; i < SAMPLES; i++) packet.writeInt16BE(8000 * Math.sin((i * Math.PI) / 10), 16 + 2 * i);
    socket.write(packet);
  }, 20);
}
