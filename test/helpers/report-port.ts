// Loaded ahead of a snippet that listens on port 0, so that its test learns the port from the server itself.
import { Server } from 'node:net';

const { listen } = Server.prototype;
Server.prototype.listen = function (...args) {
  return listen.apply(
    this.prependOnceListener('listening', () => console.log(`listening on ${this.address().port}`)),
    args,
  );
};
