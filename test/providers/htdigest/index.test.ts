import fs, {
  mkdirSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { describe, expect, it, vi } from 'vitest';
import { htdigestFile } from '../../../src/index.js';
import { hash } from '../../helpers/client.js';
import { entry, fixture, ha1Of, query, tempDir, tempFile } from '../../helpers/files.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  makeAuth,
  shiftClock,
  site,
  warnings,
} from '../../helpers/site.js';

describe('files as people save them', () => {
  const text = `${entry('mara')}\n${entry('zoë')}\n`;
  const utf16 = (content) => Buffer.from(content, 'utf16le');

  it.each([
    ['a BOM', `\ufeff${text}`],
    ['UTF-16LE', utf16(`\ufeff${text}`)],
    ['UTF-16BE', utf16(`\ufeff${text}`).swap16()],
    ['UTF-16LE without a BOM', utf16(text)],
    ['UTF-16BE without a BOM', utf16(text).swap16()],
    ['Latin-1', Buffer.from(text, 'latin1'), /line 2 is not UTF-8/],
    ['Latin-1 and UTF-8 lines', Buffer.concat([Buffer.from('# café\n', 'latin1'), Buffer.from(text)])],
    ['CRLF', text.replaceAll('\n', '\r\n')],
    ['CR', text.replaceAll('\n', '\r')],
    ['no last line end', text.trimEnd()],
    ['upper-case hashes', text.replace(/\w{32}/g, (digits) => digits.toUpperCase())],
    ['spaces around lines', text.replaceAll('\n', ' \t\n  ')],
    ['further fields', text.replaceAll('\n', `:${'a'.repeat(64)}:x\n`)],
    ['junk after the hash', text.replace('\n', ' # boss\n').replace(/\n$/, ';\x1a'), /line 2 .*can log in/],
    ["md5sum's dash and a DOS end-of-file byte", text.replace('\n', '  -\n').replace(/\n$/, '\x1a')],
    ['a DOS end-of-file byte on its own line', `${text}\x1a`],
    ['comments and empty lines', `# users\n\n  #${entry('mara', 'old')}\n${text}\n\n`],
    ['a later line for the same user', text + entry('mara', 'later')],
  ])('reads the same users with %s', (_, content, warning) => {
    const seen = warnings();
    const provider = htdigestFile(tempFile(content));
    expect(['mara', 'zoë'].map((name) => provider(query(name)).ha1)).toEqual([ha1Of('mara'), ha1Of('zoë')]);
    expect(seen).toEqual(warning ? [expect.stringMatching(warning)] : []);
  });
});

it('reads a realm with colons', () => {
  const provider = htdigestFile(tempFile(`${entry('mara', 'secret', 'staff:eu:1')}\n${entry('kim')}`));
  expect(provider(query('mara', { realm: 'staff:eu:1' })).ha1).toBe(ha1Of('mara', 'secret', 'staff:eu:1'));
  expect(provider(query('mara'))).toBeUndefined();
  expect(provider(query('mara:staff', { realm: 'staff' }))).toBeUndefined();
});

it.each(['SHA-256', 'SHA-512-256'])('serves MD5 and %s lines, by name and by userhash', async (longHash) => {
  const path = tempFile(`${entry('mara', 'secret', 'staff', longHash)}\n${entry('mara')}\n${entry('kim')}`);
  const provider = htdigestFile(pathToFileURL(path), { longHash });
  const app = await site({ provider, algorithm: ['MD5', longHash], userhash: true });
  for (const algorithm of ['MD5', longHash]) {
    for (const hashName of [false, true]) expectPassed(await app.login({ algorithm, hashName }));
  }
  expectRefused(await app.login({ algorithm: longHash, username: 'kim' }), 401, 'unknown-user');
});

describe('warnings', () => {
  it('skips each bad line with one warning for each content, which has its number and no hash', async () => {
    const seen = warnings();
    const bad = [
      'Staff list',
      entry('kim').slice(0, -1),
      `${entry('lee')}0`,
      `:staff:${ha1Of('x')}`,
      'old:{SHA}abc=',
    ];
    const path = tempFile([...bad, entry('mara')].join('\r\n'));
    const app = await site({ provider: path });
    writeFileSync(path, [...bad, entry('mara'), entry('new')].join('\r\n'));
    shiftClock(1001);
    expectPassed(await app.login({ username: 'new' }), 'new');
    expectRefused(await app.login({ username: 'lee' }), 401, 'unknown-user');
    expect(seen.map((message) => /line (\d)/.exec(message)[1])).toEqual([...'12345', ...'12345']);
    expect(seen.join()).not.toMatch(/[\da-f]{20}/);
    expect(seen[4]).toMatch('htpasswd');
  });

  it('stops after ten', () => {
    const seen = warnings();
    htdigestFile(tempFile('junk\n'.repeat(1000)));
    expect(seen).toHaveLength(11);
  });

  it('lists the realms, once and at start-up, when ours has no user', async () => {
    const seen = warnings();
    const app = await site({
      realm: 'Staff',
      provider: fixture('users.htdigest'),
      algorithm: ['MD5', 'SHA-256'],
    });
    expect(seen).toEqual([
      expect.stringMatching(/no user in the realm "Staff"\. Its realms: "staff", "guests"\.$/),
    ]);
    expectRefused(await app.login(), 401, 'unknown-user');
    expect(seen).toHaveLength(1);
  });

  it('keeps the hash of a damaged line out of that list', () => {
    const seen = warnings();
    makeAuth({ provider: tempFile(`${entry('mara').slice(0, -1)}:${ha1Of('x')}`) });
    expect(seen).toEqual([expect.stringContaining('"staff:…"')]);
  });

  it('says when no user has a hash for an offered algorithm', () => {
    const seen = warnings();
    makeAuth({ provider: fixture('users.htdigest'), algorithm: ['MD5', 'SHA-256', 'SHA-256-sess'] });
    expect(seen).toEqual([expect.stringContaining('no SHA-256 hash')]);
  });
});

describe('files that are refused at start-up', () => {
  it('names a missing file, a folder, a binary file and broken UTF-16', () => {
    const dir = tempDir();
    expect(() => makeAuth({ provider: join(dir, 'none') })).toThrow(/none: it does not exist/);
    expect(() => htdigestFile(dir)).toThrow(/not a regular file/);
    expect(() => htdigestFile(fixture('users.gdbm'))).toThrow(/dbmFile/);
    expect(() => htdigestFile(tempFile(Buffer.from([0xff, 0xfe, 0x61])))).toThrow(/Save it as UTF-8/);
  });

  it('refuses more than 256 MiB', () => {
    const path = tempFile('');
    truncateSync(path, 256 * 1024 * 1024 + 1);
    expect(() => htdigestFile(path)).toThrow(/256 MiB/);
  });
});

describe('reloading', () => {
  it('refuses a removed user a second later', async () => {
    const path = tempFile(`${entry('mara')}\n${entry('kim')}\n`);
    const app = await site({ provider: path });
    expectPassed(await app.login());
    writeFileSync(path, `${entry('kim')}\n`);
    await sleep(1010);
    expectRefused(await app.login(), 401, 'unknown-user');
  });

  const changed = entry('mara', 'new');
  it.each([
    [
      'rewritten in place with the same size and time',
      (dir) => {
        const { atime, mtime } = statSync(join(dir, 'a'));
        writeFileSync(join(dir, 'a'), changed);
        utimesSync(join(dir, 'a'), atime, mtime);
      },
    ],
    ['renamed over', (dir) => renameSync(join(dir, 'b'), join(dir, 'a'))],
    [
      'swapped through a symlink',
      (dir) => (symlinkSync('b', join(dir, 'next')), renameSync(join(dir, 'next'), join(dir, 'link'))),
    ],
  ])('sees a file that was %s, after any pause', async (_, change) => {
    for (const pause of [1001, 86_400_000, -60_000]) {
      const dir = tempDir();
      writeFileSync(join(dir, 'a'), entry('mara'));
      writeFileSync(join(dir, 'b'), changed);
      symlinkSync('a', join(dir, 'link'));
      const provider = htdigestFile(join(dir, 'link'));
      await sleep(15);
      change(dir);
      shiftClock(pause);
      expect(provider(query('mara')).ha1).toBe(ha1Of('mara', 'new'));
    }
  });

  it.each([
    ['gone', (path) => rmSync(path), /does not exist/],
    ['a folder', (path) => (rmSync(path), mkdirSync(path)), /not a regular file/],
    ['an htpasswd file', (path) => writeFileSync(path, 'mara:$apr1$x$y'), /htpasswd/],
  ])('ends in errors while the file is %s', async (_, spoil, message) => {
    const path = tempFile(entry('mara'));
    const app = await site({ provider: path });
    spoil(path);
    for (let i = 0; i < 4; i++) {
      shiftClock(1001);
      expectError(await app.login(), message);
    }
    rmSync(path, { force: true, recursive: true });
    writeFileSync(path, entry('mara'));
    shiftClock(1001);
    expectPassed(await app.login());
  });

  it('drops a removed user from the userhash index too', () => {
    const path = tempFile(entry('mara'));
    const provider = htdigestFile(path);
    const hashed = query(hash('MD5', 'mara:staff'), { userhash: true });
    expect(provider(hashed).username).toBe('mara');
    writeFileSync(path, entry('kim'));
    shiftClock(1001);
    expect(provider(hashed)).toBeUndefined();
  });
});

it('does not take a file system that reports no links for a replaced file', () => {
  const [seen, { statSync }] = [warnings(), fs];
  vi.spyOn(fs, 'statSync').mockImplementation((...args) => Object.assign(statSync(...args), { nlink: 0 }));
  const provider = htdigestFile(tempFile(entry('mara')));
  shiftClock(1001);
  expect([provider(query('mara')).username, seen]).toEqual(['mara', []]);
});
