import { checkPath } from '../../support/arguments.js';
import { fs } from '../../support/builtins.js';
import { ourError } from '../../support/errors.js';
import { fileProvider } from '../files/file-provider.js';
import { type Content, LiveFile, liveFile } from '../files/live-file.js';
import { readFile, withOpenFile } from '../files/read.js';
import type { AnyHostProvider } from '../provider.js';
import type { UserTable } from '../user-table.js';
import { isBerkeley, readBerkeley } from './berkeley.js';
import type { Pair } from './binary.js';
import { isGdbm, readGdbm } from './gdbm.js';
import { readPages, readSdbm } from './sdbm.js';
import { toTable } from './users.js';

const HEADER_BYTES = 16;

/**
 * A provider over a GDBM file, a Berkeley DB hash file, or an SDBM `.dir` and `.pag` pair named by its stem. Keys and
 * values are as for `keyValue()`. It reads the file now, and sees later changes within a second.
 *
 * @example
 * digestAuth({ realm: 'private area', provider: dbmFile('users.db') });
 */
export function dbmFile(path: string | URL): AnyHostProvider {
  const name = checkPath('dbmFile: path', path);
  const [pag, dir] = [`${name}.pag`, `${name}.dir`];
  // `users.dir` and `users.pag` often lie beside the text file `users` that they were built from. The pair then wins.
  const isPair = (fs.existsSync(pag) || fs.existsSync(dir)) && !isSingleFile(name);
  const file = isPair
    ? new LiveFile('dbm', name, [pag, dir], () => readPair(name, pag, dir))
    : liveFile('dbm', name, (bytes, findings) => toTable(readPairs(bytes, name), findings));
  return fileProvider(name, file);
}

function readPair(name: string, pag: string, dir: string): Content<UserTable> {
  // GDBM has an ndbm mode, which keeps all in the .pag file.
  if (isGdbm(headerOf(pag))) {
    const bytes = readFile(pag);
    return { parts: [bytes], parse: (findings) => toTable(readGdbm(bytes, name), findings) };
  }
  const [tree, pages] = [readFile(dir), readPages(pag)];
  return {
    parts: [tree, Buffer.from([pages.size, ...pages.used.keys()].join()), ...pages.used.values()],
    parse: (findings) => toTable(readSdbm(tree, pages, name), findings),
  };
}

function isSingleFile(path: string): boolean {
  if (!fs.statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
  const header = headerOf(path);
  return isGdbm(header) || isBerkeley(header);
}

function headerOf(path: string): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  withOpenFile(path, (fd) => fs.readSync(fd, header));
  return header;
}

function readPairs(data: Buffer, path: string): Iterable<Pair> {
  if (data.length >= HEADER_BYTES && isGdbm(data)) return readGdbm(data, path);
  if (data.length >= HEADER_BYTES && isBerkeley(data)) return readBerkeley(data, path);
  throw ourError(
    'BAD_FILE',
    `${path} is not a GDBM or Berkeley DB hash file, or has lost its header. ` +
      'For SDBM, leave .dir or .pag off the path. For a text file, use htdigestFile().',
  );
}
