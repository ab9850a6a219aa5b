#!/usr/bin/env node
import { existsSync, readFileSync, statSync } from 'node:fs';
import { Findings, showMasked } from '../files/findings.js';
import { TextFile } from '../files/lines.js';
import { readFile, statFile } from '../files/read.js';
import { hexLength } from '../protocol/algorithms.js';
import { hashPassword, safeEqual } from '../protocol/digest.js';
import { parseLine } from '../providers/htdigest-line.js';
import { readUsers } from '../providers/htdigest-reader.js';
import type { UserTable } from '../providers/user-table.js';
import { show } from '../support/errors.js';
import { linesOf } from '../user-file/content.js';
import { hashesFor, openUserFile, removeUser, setDisabled, writePassword } from '../user-file/edit.js';
import { accentWarnings, checkAllowed, identityFault } from '../user-file/valid-user.js';
import { type Command, HELP, parseCommand } from './arguments.js';
import { EXIT, Failure } from './failure.js';
import { readPassword } from './password.js';

const ACTIONS: Record<Command['action'], (command: Command) => void | Promise<void>> = {
  set: setPassword,
  create: setPassword,
  delete: deleteUser,
  disable: disableOrEnable,
  enable: disableOrEnable,
  verify: verifyPassword,
  list: listUsers,
  help: () => console.log(HELP),
  version: showVersion,
};

const tell = (message: string): void => console.error(`express-digest-auth: ${message}`);
const bare = (realm: string): string => realm.toLowerCase().replace(/\s/g, '');

function who({ username, realm }: Command): string {
  return `${show(username)} in the realm ${show(realm)}`;
}

/** Node turns the bytes of an argument that are not UTF-8 into U+FFFD. */
function checkUtf8({ username, realm }: Command): void {
  if (!(username + realm).includes('\ufffd')) return;
  throw new Failure(EXIT.usage, 'The user name or realm is not UTF-8 text. Set the terminal to UTF-8.');
}

function noSuchUser(command: Command): Failure {
  checkUtf8(command);
  return new Failure(EXIT.no, `${command.file} has no user ${who(command)}. See its users with --list.`);
}

/** As a server would read it, with the same warnings. */
function load(path: string): { content: TextFile; users: UserTable } {
  const findings = new Findings(path);
  const content = new TextFile(readFile(path), path);
  const users = readUsers(content, 'SHA-256', findings);
  findings.messages.forEach(tell);
  return { content, users };
}

async function setPassword(command: Command): Promise<void> {
  const { action, file, realm, username } = command;
  // Fail before the user types anything.
  checkUtf8(command);
  const fault = identityFault(command);
  if (fault) throw new Failure(EXIT.usage, fault);
  const exists = existsSync(file);
  if (exists) statFile(file);
  else if (action === 'set')
    throw new Error(`${file} does not exist or cannot be reached. Use -c to create it.`);
  const old = action === 'set' ? linesOf(openUserFile(file, realm).file, command, file) : [];
  checkAllowed(command.hashes ?? hashesFor(old));

  const password = await readPassword(['New password: ', 'Re-type new password: ']);
  const { hashes, before } = await writePassword(
    file,
    { ...command, password },
    action === 'set' ? 'never' : 'always',
  );
  const existed = before.knows(realm, username);
  const replaced = action === 'create' && exists ? `Replaced ${file} with a new file. ` : '';
  console.log(
    `${replaced}${existed ? 'Changed the password of' : 'Added'} ${who(command)} (${hashes.join(', ')}).`,
  );

  if (before.isDisabled(realm, username))
    tell(`${who(command)} was disabled, and the new password has enabled them. To undo that, use --disable.`);
  const twin = existed
    ? undefined
    : before.allRealms.find((other) => other !== realm && bare(other) === bare(realm));
  if (twin !== undefined) {
    tell(
      `The file also has the realm ${showMasked(twin)}, which differs only in letter case or spaces. To a server, ` +
        'that is another realm. If you meant that one, use --delete and add the user again.',
    );
  }
  accentWarnings({ 'user name': username, realm, password }).forEach(tell);
  const mode = statSync(file).mode & 0o777;
  if (replaced && mode & 0o044) {
    tell(
      `${file} keeps its mode ${mode.toString(8)}, so others can read it. Unless a server needs that, use chmod 600.`,
    );
  }
}

async function deleteUser(command: Command): Promise<void> {
  statFile(command.file);
  if (!(await removeUser(command.file, command))) throw noSuchUser(command);
  console.log(`Deleted ${who(command)}.`);
}

async function disableOrEnable(command: Command): Promise<void> {
  const disabled = command.action === 'disable';
  statFile(command.file);
  const result = await setDisabled(command.file, command, disabled);
  if (result === 'no such user') throw noSuchUser(command);
  if (result === 'other mark')
    throw new Failure(
      EXIT.no,
      `${who(command)} has no valid hash behind a "!". Set a new password to enable them.`,
    );
  if (result === 'unchanged') console.log(`${who(command)} is already ${command.action}d.`);
  else console.log(`${disabled ? 'Disabled' : 'Enabled'} ${who(command)}.`);
}

/** The password must match each hash that a server would use: the first of each length. */
async function verifyPassword(command: Command): Promise<void> {
  const { file, realm, username, hashes = ['MD5', 'SHA-256', 'SHA-512-256'] } = command;
  const { users } = load(file);
  if (!users.knows(realm, username)) throw noSuchUser(command);
  if (users.isDisabled(realm, username))
    throw new Failure(EXIT.no, `${who(command)} is disabled. Use --enable, or set a new password.`);
  const inUse = users
    .hashesOf(realm, username)
    .map((ha1) => ({ ha1, kinds: hashes.filter((hash) => hexLength(hash) === ha1.length) }))
    .filter(({ kinds }) => kinds.length > 0);
  if (inUse.length === 0)
    throw new Failure(EXIT.no, `${file} has no ${hashes.join(' or ')} hash for ${who(command)}.`);
  checkAllowed(inUse.map(({ kinds }) => kinds[0]!));

  const password = await readPassword(['Password: ']);
  const matching = inUse.filter(({ ha1, kinds }) =>
    kinds.some((hash) => safeEqual(hashPassword(hash, username, realm, password), ha1)),
  );
  if (matching.length === 0) throw new Failure(EXIT.no, `The password is wrong for ${who(command)}.`);
  if (matching.length < inUse.length) {
    throw new Failure(
      EXIT.no,
      `The password matches only one of the two hashes of ${who(command)}. Set it again.`,
    );
  }
  console.log(`The password is right for ${who(command)}.`);
}

/** Those who can log in. */
function listUsers({ file, realm, missing }: Command): void {
  const { content, users } = load(file);
  const names = new Set<string>();
  for (const { text } of content.lines()) {
    const { username = '', entry } = parseLine(text) ?? {};
    if (!entry || users.isDisabled(entry.realm, username)) continue;
    // SHA-256 and SHA-512-256 look alike, so the length decides.
    if (missing && users.hashesOf(entry.realm, username).some((ha1) => ha1.length === hexLength(missing)))
      continue;
    if (!realm) names.add(`${username}:${entry.realm}`);
    else if (entry.realm === realm) names.add(username);
  }
  if (names.size > 0) console.log([...names].join('\n'));
  else if (realm && !users.realms.includes(realm))
    tell(`${file} has no user in the realm ${show(realm)}. Leave the realm out to see all.`);
}

function showVersion(): void {
  const manifest = readFileSync(new URL('../package.json', import.meta.url), 'utf8');
  console.log((JSON.parse(manifest) as { version: string }).version);
}

try {
  const command = parseCommand(process.argv.slice(2));
  // The console would drop this error. A reader such as `head` may close the pipe once it has enough.
  process.stdout.on('error', ({ code }: NodeJS.ErrnoException) => {
    if (code === 'EPIPE' || command.action !== 'list') return;
    tell(`The list could not be written (${code}). Check where the output goes.`);
    process.exitCode = EXIT.file;
  });
  await ACTIONS[command.action](command);
} catch (error) {
  tell((error as Error).message);
  process.exitCode = error instanceof Failure ? error.exitCode : EXIT.file;
}
