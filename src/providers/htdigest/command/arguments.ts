import { parseArgs } from 'node:util';
import type { HashName } from '../../../protocol/algorithms.js';
import { toHashes } from '../edit/valid-user.js';
import { EXIT, Failure } from './failure.js';

export const HELP = `Manage the users in an htdigest file.

Usage:
  express-digest-auth [-c] [--algorithm LIST] FILE REALM USER   set a password
  express-digest-auth --delete FILE REALM USER                  remove a user from a realm
  express-digest-auth --disable FILE REALM USER                 lock a user out
  express-digest-auth --enable FILE REALM USER                  let them in again, with the same password
  express-digest-auth --verify FILE REALM USER                  check a password
  express-digest-auth --list [--missing ALGORITHM] FILE [REALM] list the users who can log in
  express-digest-auth --list --disabled FILE [REALM]            list the users who are locked out

Options:
  -c, --create        start a new file; as with htdigest, this replaces an existing one
  --algorithm LIST    the hashes to store: MD5, SHA-256 or SHA-512-256, as in MD5,SHA-256
                      (default: those that the user has, or MD5 for a new user)
  --missing ALGORITHM list only the users who have no hash of this kind
  -h, --help          show this text
  -v, --version       show the version

The password is asked for on the terminal. If standard input is not a terminal, it is read
from there: one line, or two that agree.

Exit codes: 0 done; 1 wrong password or no such user; 2 bad arguments or password input;
3 the file could not be read or written; 130 interrupted.`;

const FLAGGED = ['help', 'version', 'create', 'delete', 'disable', 'enable', 'verify', 'list'] as const;

export interface Command {
  readonly action: 'set' | (typeof FLAGGED)[number];
  readonly file: string;
  /** The realm. It is empty only for `list`, where that means every realm. */
  readonly realm: string;
  readonly username: string;
  /** The hashes from `--algorithm`, with MD5 first. */
  readonly hashes: HashName[] | undefined;
  readonly missing: HashName | undefined;
  readonly listsDisabled: boolean;
}

const OPTIONS = {
  create: { type: 'boolean', short: 'c' },
  algorithm: { type: 'string', multiple: true },
  delete: { type: 'boolean' },
  disable: { type: 'boolean' },
  enable: { type: 'boolean' },
  verify: { type: 'boolean' },
  list: { type: 'boolean' },
  disabled: { type: 'boolean' },
  missing: { type: 'string', multiple: true },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

/** Hints for people who try a flag of Apache's htpasswd. */
const HTPASSWD_FLAGS: Record<string, string> = {
  '-D': ' To remove a user, use --delete.',
  '-b': ' The password is never an argument: pipe it in.',
  '-i': ' A password that is piped in is read without any flag.',
};

export function parseCommand(args: string[]): Command {
  let parsed;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    const [fault = ''] = (error as Error).message.split(/\.\s/, 1);
    throw usage(`${fault}.${HTPASSWD_FLAGS[/'(-\w)'/.exec(fault)?.[1] ?? ''] ?? ''}`);
  }
  const { values, positionals } = parsed;
  const [file = '', realm = '', username = ''] = positionals;
  const actions = FLAGGED.filter((name) => values[name]);
  const action = actions[0] ?? 'set';
  const command = {
    action,
    file,
    realm,
    username,
    hashes: values.algorithm && parseHashes(values.algorithm, '--algorithm'),
    missing: values.missing && parseMissing(values.missing),
    listsDisabled: values.disabled === true,
  } as const;
  if (action === 'version' && (positionals.length > 0 || actions.length > 1)) {
    throw usage('-v shows the version and takes nothing else. To check a password, use --verify.');
  }
  if (action === 'help' || action === 'version') return command;

  if (actions.length > 1) throw usage(`--${actions[0]} and --${actions[1]} cannot be used together.`);
  if (command.hashes && !['set', 'create', 'verify'].includes(action)) {
    throw usage(`--algorithm cannot be used with --${action}.`);
  }
  if (command.missing && action !== 'list') throw usage('--missing can be used only with --list.');
  if (values.disabled && action !== 'list')
    throw usage('--disabled can be used only with --list. To lock a user out, use --disable.');
  if (values.disabled && command.missing) throw usage('--disabled and --missing cannot be used together.');
  if (action === 'list') {
    if (!file || positionals.length > 2) throw usage('--list takes FILE and, if you wish, REALM.');
  } else if (positionals.length > 3) {
    throw usage(
      'Too many arguments. The password is never an argument, and a realm with spaces needs quotes.',
    );
  } else if (!file || !realm || !username) {
    throw usage('FILE, REALM and USER are needed, and none may be empty.');
  }
  return command;
}

function parseMissing(lists: string[]): HashName {
  const [hash, another] = parseHashes(lists, '--missing');
  if (another) throw usage('--missing takes one algorithm.');
  return hash!;
}

function parseHashes(lists: string[], option: string): HashName[] {
  const hashes = toHashes(
    lists.flatMap((list) => list.split(',').map((name) => name.trim())),
    option,
  );
  if (typeof hashes === 'string') throw usage(hashes);
  return hashes;
}

function usage(message: string): Failure {
  return new Failure(EXIT.usage, `${message} See --help.`);
}
