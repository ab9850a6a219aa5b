// An RTSP camera with one stream. RTSP is not HTTP, so it hands each request to verify() as a plain object.
import { type AddressInfo, type Socket, createServer } from 'node:net';
import { digestAuth, staticUsers } from 'express-digest-auth';
import { DESCRIPTION, type RtspReply, type RtspRequest, playTone, requestsOn, sendReply } from './wire.js';

const WATCHING = ['OPTIONS', 'DESCRIBE', 'SETUP', 'PLAY', 'GET_PARAMETER', 'TEARDOWN'];

const auth = digestAuth<RtspRequest>({
  realm: 'camera',
  provider: staticUsers({ mara: 'secret', kim: 'hunter2' }),
  // live555, which VLC uses, sends no qop and so no count. With 'header', its requests still cannot be replayed.
  qop: ['auth', 'none'],
  ncCheck: 'header',
  locations: { '/live': { read: { users: ['mara'] }, readMethods: WATCHING } },
});

/** In a SETUP for a track, live555 signs the stream's URL. Gives that URL, if the track is really one of its own. */
function signedStream({ method, url, headers }: RtspRequest): string | undefined {
  const signed = /\buri="([^"]+)"/.exec(headers.authorization ?? '')?.[1];
  return method === 'SETUP' && signed && url === `${signed.replace(/\/$/, '')}/track0` ? signed : undefined;
}

/** live555 reads a challenge only if it starts with the realm, the nonce and `stale`, in that order. */
function nonceFirst(challenge: string): string {
  return challenge.replace(/(, qop=.*)(, nonce="\w+")(.*?)(, stale=true)?$/, '$2$4$1$3');
}

async function refusalOf(request: RtspRequest, address: string | undefined): Promise<RtspReply | undefined> {
  const outcome = await auth.verify(request, { address, uri: signedStream(request) });
  if (outcome.ok) return undefined;
  const { status, headers } = outcome;
  if (status === 401) headers['WWW-Authenticate'] = [headers['WWW-Authenticate']!].flat().map(nonceFirst);
  return { status, headers };
}

function answer({ method, url, headers }: RtspRequest): RtspReply {
  if (method === 'OPTIONS') return { status: 200, headers: { Public: WATCHING.join(', ') } };
  const stream = /^(rtsp:\/\/[^/]+\/live)(?:\/|\/track0)?$/.exec(url)?.[1];
  if (!stream) return { status: 404 };
  if (method === 'DESCRIBE') {
    const about = { 'Content-Type': 'application/sdp', 'Content-Base': `${stream}/` };
    return { status: 200, headers: about, body: DESCRIPTION };
  }
  if (method !== 'SETUP') return { status: 200, headers: { Session: '1' } };
  // The stream goes only over the connection that has logged in. After a 461, clients ask for that.
  if (!headers.transport?.includes('/TCP')) return { status: 461 };
  return { status: 200, headers: { Session: '1', Transport: 'RTP/AVP/TCP;unicast;interleaved=0-1' } };
}

async function serve(socket: Socket): Promise<void> {
  let playing: NodeJS.Timeout | undefined;
  try {
    for await (const request of requestsOn(socket)) {
      const reply = (await refusalOf(request, socket.remoteAddress)) ?? answer(request);
      sendReply(socket, request, reply);
      if (socket.writableNeedDrain) throw new Error('The client does not read.');
      if (reply.status === 200 && request.method === 'PLAY') playing ??= playTone(socket);
      if (reply.status === 200 && request.method === 'TEARDOWN') break;
    }
  } catch (error) {
    // verify() rejects if a provider or store fails. The connection then ends with no answer.
    console.error((error as Error).message);
  } finally {
    clearInterval(playing);
    socket.destroy();
  }
}

const server = createServer((socket) => void serve(socket.setTimeout(60_000, () => socket.destroy())));
server.listen(Number(process.env.PORT ?? 8554), '127.0.0.1', () => {
  const { port } = server.address() as AddressInfo;
  console.log(`Try it:\n  ffmpeg -t 2 -i 'rtsp://mara:secret@127.0.0.1:${port}/live' tone.wav`);
});
