// What the examples share: they serve on loopback, at $PORT or 3000, and print a command to try.
import { type RequestListener, type Server, createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export function listen(app: RequestListener | Server, path = '/'): Server {
  const server = typeof app === 'function' ? createServer(app) : app;
  return server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
    const { port } = server.address() as AddressInfo;
    console.log(`Try it:\n  curl --digest -u mara:secret 'http://127.0.0.1:${port}${path}'`);
  });
}
