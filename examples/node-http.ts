// No framework. The first argument, if given, is the path of an htdigest file.
import { digestAuth } from 'express-digest-auth';
import { listen } from './listen.js';

const provider = process.argv[2] ?? new URL('users.htdigest', import.meta.url);
const auth = digestAuth({ realm: 'private area', provider });

listen((req, res) => {
  auth(req, res, (error) => {
    // next() is called for errors too. Without this check, a missing file would let everyone in.
    if (error) {
      console.error(error);
      res.writeHead(500).end();
    } else {
      res.end(`Hello, ${req.digestAuth?.username}\n`);
    }
  });
});
