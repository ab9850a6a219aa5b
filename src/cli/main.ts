#!/usr/bin/env node
import { existsSync, readFileSync } from 'node:fs';
import { type HashName, hexLength } from '../protocol/algorithms.js';
import { hashPassword, safeEqual } from '../protocol/digest.js';
import { type Entry, readEntries } from '../providers/htdigest.js';
import { show } from '../support/errors.js';
import { type Report, readFile } from '../support/files.js';
import { TextFile } from '../support/lines.js';
import { type Command, HELP, parseCommand } from './arguments.js';
import { EXIT, Failure } from './failure.js';
import { readPassword } from './password.js';
import { replaceFile } from './replace-file.js';
import { checkIdentity, entryLine, isSameUser, replaceUser } from './user-file.js';

const ACTIONS: Record<Command['action'], (command: Command) => void | Promise<void>> = {
  set: setPassword,
  create: setPassword,
  delete: deleteUser,
  verify: verifyPassword,
  list: listUsers,
  help: () => console.log(HELP),
  version: showVersion,
};

function load(path: string, report: Report = () => undefined): { content: TextFile; entries: Entry[] } {
  if (!existsSync(path)) throw new Error(`${path} does not exist or cannot be reached. Use -c to create it.`);
  const content = new TextFile(readFile(path), path);
  return { content, entries: [...readEntries(content, path, report)] };
}

function who({ username, realm }: Command): string {
  return `${show(username)} in the realm ${show(realm)}`;
}

/** The user's hashes; at least one. */
function hashesOf(command: Command, entries: Entry[]): string[] {
  const hashes = entries.filter((entry) => isSameUser(entry, command)).map(({ ha1 }) => ha1);
  if (hashes.length === 0) throw new Failure(EXIT.no, `${command.file} has no user ${who(command)}.`);
  return hashes;
}

async function setPassword(command: Command): Promise<void> {
  const { action, file } = command;
  checkIdentity(command);
  // Fail before the user types anything.
  if (action === 'set') load(file);
  const password = await readPassword(['New password: ', 'Re-type new password: ']);

  let summary = '';
  await replaceFile(file, () => {
    const { content, entries } =
      action === 'set' ? load(file) : { content: new TextFile(Buffer.alloc(0), file), entries: [] };
    const old = entries.filter((entry) => isSameUser(entry, command));
    const oldHashes = new Set(old.map(({ ha1 }): HashName => (ha1.length === 32 ? 'MD5' : 'SHA-256')));
    const hashes = command.hashes ?? (old.length > 0 ? [...oldHashes].sort() : ['MD5']);

    if (action === 'create' && existsSync(file)) summary = `Replaced ${file} with a new file. `;
    summary += `${old.length > 0 ? 'Changed the password of' : 'Added'} ${who(command)} (${hashes.join(', ')}).`;
    const lines = hashes.map((hash) => entryLine(hash, command, password));
    return replaceUser(content, command, lines);
  });
  console.log(summary);
}

async function deleteUser(command: Command): Promise<void> {
  await replaceFile(command.file, () => {
    const { content, entries } = load(command.file);
    hashesOf(command, entries);
    return replaceUser(content, command, []);
  });
  console.log(`Deleted ${who(command)}.`);
}

/** The password must match each hash that a server would use: the first of each length. */
async function verifyPassword(command: Command): Promise<void> {
  const { file, realm, username, hashes = ['MD5', 'SHA-256', 'SHA-512-256'] } = command;
  const stored = hashesOf(command, load(file).entries);
  const inUse = new Set(
    hashes.flatMap((hash) => stored.find(({ length }) => length === hexLength(hash)) ?? []),
  );
  if (inUse.size === 0)
    throw new Failure(EXIT.no, `${file} has no ${hashes.join(' or ')} hash for ${who(command)}.`);

  const password = await readPassword(['Password: ']);
  const matching = [...inUse].filter((ha1) =>
    hashes.some(
      (hash) =>
        hexLength(hash) === ha1.length && safeEqual(hashPassword(hash, username, realm, password), ha1),
    ),
  );
  if (matching.length === 0) throw new Failure(EXIT.no, `The password is wrong for ${who(command)}.`);
  if (matching.length < inUse.size) {
    throw new Failure(
      EXIT.no,
      `The password matches only one of the two hashes of ${who(command)}. Set it again.`,
    );
  }
  console.log(`The password is right for ${who(command)}.`);
}

function listUsers({ file, realm }: Command): void {
  const { entries } = load(file, console.error);
  const lines = realm
    ? entries.filter((entry) => entry.realm === realm).map(({ username }) => username)
    : entries.map((entry) => `${entry.username}:${entry.realm}`);
  if (lines.length > 0) console.log([...new Set(lines)].join('\n'));
}

function showVersion(): void {
  const manifest = readFileSync(new URL('../package.json', import.meta.url), 'utf8');
  console.log((JSON.parse(manifest) as { version: string }).version);
}

try {
  const command = parseCommand(process.argv.slice(2));
  await ACTIONS[command.action](command);
} catch (error) {
  console.error(`express-digest-auth: ${(error as Error).message}`);
  process.exitCode = error instanceof Failure ? error.exitCode : EXIT.file;
}
