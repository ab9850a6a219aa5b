import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { htdigestFile, keyValue } from '../../src/index.js';
import { hash } from '../helpers/client.js';
import { entry, ha1Of, query, tempFile } from '../helpers/files.js';
import { expectPassed, expectRefused, makeAuth, shiftClock, site, warnings } from '../helpers/site.js';
import { expectLockedOut } from './locked-out.js';

const H = ha1Of('mara');
const LONG = ha1Of('mara', 'secret', 'staff', 'SHA-256');

describe('in an htdigest file', () => {
  it.each([
    `${H}!`,
    `${H}-disabled`,
    `${H}.locked`,
    `${H}0`,
    `${H}é`,
    `!!${H}`,
    `!${H}0`,
    `:!${H}`,
    '!',
    ` ${H}`,
    `*:${H}`,
    `${H}!:${H}`,
    `${LONG}!`,
    H.slice(1),
    '*',
    '',
    ':Mara Roe',
  ])('the hash %j locks her out of every later line and provider, with a warning', async (hash) => {
    const seen = warnings();
    const path = tempFile(`# users\nmara:staff:${hash}\nmara:staff:${H}\nmara:staff:${LONG}\n`);
    await expectLockedOut(path);
    const mine = seen.filter((message) => message.includes(', line'));
    expect(mine).toEqual([expect.stringMatching(`^${path}, line 2 .*disabled.*set a new password`)]);
    expect(seen.join()).not.toMatch(/[\da-f]{20}/);
  });

  it.each([[`!${H}`], [`!${LONG}:a field`], [`!${H.toUpperCase()} # gone`], [`!${H}`, 'staff:8080']])(
    'the usual mark, as in %j, does so with no warning',
    async (hash, realm = 'staff') => {
      const seen = warnings();
      await expectLockedOut(tempFile(`mara:${realm}:${hash}\nmara:${realm}:${H}\n`), realm);
      expect(seen).toEqual([]);
    },
  );

  it.each([`${H}!`, '*'])('the hash %j does so in a realm with a colon', async (hash) => {
    warnings();
    await expectLockedOut(tempFile(`mara:staff:8080:${hash}\n`), 'staff:8080');
  });

  it.each([(record) => ({ ...record }), ({ ha1, username }) => ({ ha1, username })])(
    'she stays out behind a provider that copies the record: %#',
    async (copy) => {
      const file = htdigestFile(tempFile(`mara:staff:!${H}\n`));
      await expectLockedOut((query) => file(query) && copy(file(query)));
    },
  );

  it.each([
    [`mara:staff:${H} DISABLED`, /line 1 .*can log in.*To disable/],
    [`mara:staff:${H}\tMara Roe:x`, /line 1 .*can log in/],
    [`mara:staff:${H},old`, /line 1 .*can log in/],
    [`mara:staff:${H}\nmara:staff:${LONG}!`, /line 2 .*can log in with an earlier line/],
    [`mara:staff:${H}\nmara:staff:!${LONG}`, /line 2 .*can log in with an earlier line/],
    [`${entry('mara', 'x', 'staff:8080')}!\nmara:staff:${H}`, /line 1 .*disabled/],
  ])('%j lets her in, with one warning', async (content, message) => {
    const seen = warnings();
    expectPassed(await (await site({ provider: tempFile(content) })).login());
    expect(seen).toEqual([expect.stringMatching(message)]);
  });

  it('a comment that ends in a backslash hides her, with a warning', () => {
    const seen = warnings();
    expect(
      htdigestFile(tempFile(`# gone \\\nmara:staff:${H}\n${entry('kim')}`))(query('mara')),
    ).toBeUndefined();
    expect(seen).toEqual([expect.stringMatching(/line 1 .*hides the next line.*remove the backslash/)]);
  });

  it('a warning that she can log in is not lost among many others', () => {
    const seen = warnings();
    htdigestFile(tempFile(`${'junk\n'.repeat(100)}mara:staff:${H} OFF\n`));
    expect(seen.at(-1)).toMatch(/line 101: .*can log in/);
  });

  it('a warning comes once for each content, however many instances read it', () => {
    const seen = warnings();
    const path = tempFile('');
    for (const [name, count] of [
      ['mara', 1],
      ['mara', 1],
      ['kim', 2],
    ]) {
      writeFileSync(path, `${entry(name)} OFF\n`);
      shiftClock(1001);
      for (let i = 0; i < 2; i++) makeAuth({ provider: path });
      expect(seen).toHaveLength(count);
    }
  });

  it.each([
    ['mara:B\xfcro', 'Latin-1'],
    ['\x8aime:staff', 'Windows-1252'],
    ['\xb1\xe8\xc3\xb6\xbc\xf6:staff', 'EUC-KR'],
  ])('a line of %j gets a warning that names %s', (identity, encoding) => {
    const seen = warnings();
    const provider = htdigestFile(
      tempFile(Buffer.from(`${identity}:${H}\n${entry('kim')}:R\xf6e\n`, 'latin1')),
    );
    expect(seen).toEqual([
      expect.stringMatching(`line 1 is not UTF-8: it looks like ${encoding}.*set the password again`),
    ]);
    expect(provider(query('kim')).ha1).toBe(ha1Of('kim'));
  });
});

describe('in a keyValue() store', () => {
  const store = (...entries) =>
    keyValue(
      new Map([
        ...entries,
        ...['MD5', 'SHA-256', 'SHA-512-256'].map((name) => [hash(name, 'mara:staff'), 'mara']),
      ]),
    );

  it.each([`!${H}`, `!${H}:adm`, '!', `${H}!`, '*', `*:${H}`, `${H}-old`, `#${H}`])(
    'the value %j locks her out',
    async (value) => {
      const seen = warnings();
      await expectLockedOut(store(['mara:staff', value], ['mara:staff:SHA-256', LONG]));
      expect(seen).toEqual(value.startsWith('!') ? [] : [expect.stringContaining('its user is disabled')]);
      expect(seen.join()).not.toMatch(/[\da-f]{20}/);
    },
  );

  it('a spoiled long hash leaves the MD5 one working', async () => {
    const provider = store(['mara:staff', H], ['mara:staff:SHA-256', `!${LONG}`]);
    const app = await site({ provider, algorithm: ['MD5', 'SHA-256'] });
    expectPassed(await app.login());
    expectRefused(await app.login({ algorithm: 'SHA-256' }), 401, 'unknown-user');
  });
});
