// What the examples share: they serve on loopback, at $PORT or 3000, and print a command to try.
import { createServer } from 'node:http';

export function listen(app, path = '/') {
  const server = typeof app === 'function' ? createServer(app) : app;
  return server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1', () => {
    console.log(`Try it:\n  curl --digest -u mara:secret 'http://127.0.0.1:${server.address().port}${path}'`);
  });
}
