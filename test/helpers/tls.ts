import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from './files.js';
import { mustRun, need } from './programs.js';

/** A new certificate for 127.0.0.1. `file` is its path, for clients. */
export async function certificate(context) {
  const cwd = tempDir();
  const args =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=127.0.0.1 ' +
    '-addext subjectAltName=IP:127.0.0.1';
  await mustRun(need(context, 'openssl'), args.split(' '), { cwd });
  return {
    key: readFileSync(join(cwd, 'key')),
    cert: readFileSync(join(cwd, 'cert')),
    file: join(cwd, 'cert'),
  };
}
