// What the command does for each of its flags.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { hexLength } from '../../../protocol/algorithms.js';
import { hashPassword, safeEqual } from '../../../protocol/digest.js';
import { show } from '../../../support/errors.js';
import { accentWarning } from '../../../warnings/passwords.js';
import { showMasked } from '../../files/mask.js';
import { statFile } from '../../files/read.js';
import type { UserTable } from '../../user-table.js';
import { hashesFor, openUserFile, removeUser, setDisabled, writePassword } from '../edit/changes.js';
import { linesOf } from '../edit/content.js';
import { checkAllowed, identityFault } from '../edit/valid-user.js';
import { type Command, HELP } from './arguments.js';
import { EXIT, Failure, tell } from './failure.js';
import { listUsers, load } from './list.js';
import { readPassword } from './password.js';

export const ACTIONS: Record<Command['action'], (command: Command) => void | Promise<void>> = {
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
    tell(
      `${who(command)} was disabled, and the new password has enabled them. To undo that, use --disable. ` +
        'If the server uses withPrevious(), their old password works again too, until you delete it from the old file.',
    );
  const twin = existed
    ? undefined
    : before.allRealms.find((other) => other !== realm && bare(other) === bare(realm));
  if (twin !== undefined) {
    tell(
      `The file also has the realm ${showMasked(twin)}, which differs only in letter case or spaces. To a server, ` +
        'that is another realm. If you meant that one, use --delete and add the user again.',
    );
  }
  for (const [what, text] of Object.entries({ 'user name': username, realm, password })) {
    const accent = accentWarning(`The ${what}`, text);
    if (accent) tell(accent);
  }
  const mode = statSync(file).mode & 0o777;
  if (replaced && mode & 0o044) {
    tell(
      `${file} keeps its mode ${mode.toString(8)}, so others can read it. Unless a server needs that, use chmod 600.`,
    );
  }
}

async function deleteUser(command: Command): Promise<void> {
  statFile(command.file);
  const { users, lines } = await removeUser(command.file, command);
  if (lines.length === 0) throw noSuchUser(command);
  console.log(`Deleted ${who(command)}.`);
  tellOfOtherRealms(command, users);
}

async function disableOrEnable(command: Command): Promise<void> {
  const disabled = command.action === 'disable';
  statFile(command.file);
  const { users, lines } = await setDisabled(command.file, command, disabled);
  const [first, ...later] = lines;
  if (!first) throw noSuchUser(command);
  const wasDisabled = users.isDisabled(command.realm, command.username);
  if (wasDisabled && !disabled && !first.isMarked) {
    const remedy = 'Set a new password to enable them.';
    throw new Failure(EXIT.no, `${who(command)} has no valid hash behind a "!". ${remedy}`);
  }
  if (wasDisabled === disabled) console.log(`${who(command)} is already ${command.action}d.`);
  else console.log(`${disabled ? 'Disabled' : 'Enabled'} ${who(command)}.`);

  if (disabled) return tellOfOtherRealms(command, users);
  // Somebody has marked this line by hand, perhaps because it holds an old password.
  const marked = later.find(({ isMarked, digits }) => isMarked && digits !== first.digits);
  if (marked)
    tell(
      `Line ${marked.line.number} keeps its "!", so that hash stays off. To renew it, set a new password.`,
    );
}

function tellOfOtherRealms({ file, realm, username }: Command, users: UserTable): void {
  const others = users.realms.filter((other) => other !== realm && users.canLogIn(other, username));
  if (others.length === 0) return;
  const where = `${others.length === 1 ? 'the realm' : 'the realms'} ${others.map(showMasked).join(', ')}`;
  tell(
    `${show(username)} can still log in to ${where} of ${file}. Repeat the command there to lock them out.`,
  );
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

function showVersion(): void {
  const manifest = readFileSync(new URL('../package.json', import.meta.url), 'utf8');
  console.log((JSON.parse(manifest) as { version: string }).version);
}
