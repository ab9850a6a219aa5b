declare module 'http-auth' {
  import type { IncomingMessage, ServerResponse } from 'node:http';

  export function digest(options: { realm: string; file: string }): {
    check<Req extends IncomingMessage>(passed: (req: Req) => void): (req: Req, res: ServerResponse) => void;
  };
}
