import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { hash } from './client.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const fixture = (name) => join(ROOT, 'test/fixtures', name);

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'digest-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export function tempFile(content, name = 'users') {
  const path = join(tempDir(), name);
  writeFileSync(path, content);
  return path;
}

export const ha1Of = (username, password = 'secret', realm = 'staff', algorithm = 'MD5') =>
  hash(algorithm, `${username}:${realm}:${password}`);

export const entry = (username, password, realm = 'staff', algorithm) =>
  `${username}:${realm}:${ha1Of(username, password, realm, algorithm)}`;

export const query = (username, more) => ({
  username,
  realm: 'staff',
  hash: 'MD5',
  userhash: false,
  ...more,
});
