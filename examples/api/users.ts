// The users, in SQLite. A person logs in with a password, and a script with a Digest key. A user may have either or both.
import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { type UserRow, ha1 } from 'express-digest-auth';
// This driver needs no compiler. The same queries work with node:sqlite or better-sqlite3.
import sqlite from 'node-sqlite3-wasm';

export const REALM = 'notes';

interface NewUser {
  username: string;
  role: 'admin' | 'member';
  password?: string;
  /** Keep it apart from the password, because Digest's hash is much quicker to crack than scrypt's. */
  digestKey?: string;
}

// A type and not an interface, so that the driver's rows can be cast to it.
type Row = { username: string; role: string; ha1: string | null; salt: string; password_hash: string | null };

const slowHash = promisify<string, string, number, Buffer>(scrypt);

export class Users {
  readonly db: sqlite.Database;

  constructor(path = ':memory:') {
    this.db = new sqlite.Database(path);
    this.db.exec(`CREATE TABLE IF NOT EXISTS users (
      username TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL, disabled INTEGER NOT NULL DEFAULT 0,
      ha1 TEXT, salt TEXT NOT NULL, password_hash TEXT)`);
  }

  async add({ username, role, password, digestKey }: NewUser): Promise<void> {
    const salt = randomBytes(16).toString('hex');
    this.db.run('INSERT INTO users (username, role, ha1, salt, password_hash) VALUES (?, ?, ?, ?, ?)', [
      username,
      role,
      digestKey ? ha1({ username, realm: REALM, password: digestKey }) : null,
      salt,
      password ? (await slowHash(password, salt, 32)).toString('hex') : null,
    ]);
  }

  /** For digestAuth(). It gives the stored spelling of the name, so that `KIM` cannot pass for someone other than `kim`. */
  forDigest(name: string): UserRow | undefined {
    const row = this.#find(name);
    return row && { username: row.username, ha1: row.ha1, groups: [row.role] };
  }

  /** For the login route. Gives the user's name if the password is right, and hashes for an unknown name too. */
  async checkPassword(name: string, password: string): Promise<string | undefined> {
    const row = this.#find(name);
    const hash = await slowHash(password, row?.salt ?? '', 32);
    const isRight = row?.password_hash && timingSafeEqual(hash, Buffer.from(row.password_hash, 'hex'));
    return isRight ? row.username : undefined;
  }

  #find(name: string): Row | undefined {
    const row = this.db.get('SELECT * FROM users WHERE username = ? AND NOT disabled', [name]);
    return (row as Row | null) ?? undefined;
  }
}
