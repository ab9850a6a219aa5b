import { rmSync, statSync, writeFileSync } from 'node:fs';
import express from 'express';
import { describe, expect, it, vi } from 'vitest';
import { send } from '../helpers/client.js';
import { entry, tempFile } from '../helpers/files.js';
import {
  expectError,
  expectPassed,
  expectRefused,
  fakeRequest,
  listen,
  makeAuth,
  shiftClock,
  site,
  warnings,
} from '../helpers/site.js';

const anyone = () => ({ password: 'secret', groups: ['users'] });

describe('require', () => {
  it.each([
    'valid-user',
    { users: ['kim', 'mara'] },
    { groups: ['x', 'users'] },
    { users: ['kim'], groups: ['users'] },
    { users: ['mara'], groups: ['x'] },
    (user, req) => user.username === 'mara' && req.url === '/',
    async () => true,
  ])('passes %s', async (require) => {
    expectPassed(await (await site({ provider: anyone, require })).login());
  });

  it.each([
    { users: ['Mara', 'users'] },
    { groups: ['mara', 'Users'] },
    { users: [] },
    () => 1,
    () => 'true',
    async () => false,
  ])('answers 403 for %s, but only after a right login', async (require) => {
    const app = await site({ provider: anyone, require });
    expectRefused(await app.login(), 403, 'forbidden');
    expectRefused(await app.login({ password: 'wrong' }), 401, 'wrong-password');
  });
});

describe('groupFile', () => {
  const text = 'admins: mara zoë\ndev: kim "two words"\nadmins: LAB\\kim\n';
  const GROUPS = { mara: ['admins'], zoë: ['admins'], 'two words': ['dev'], 'LAB\\kim': ['admins'], two: [] };

  it.each([
    ['plain', text],
    ['with a BOM and CRLF', `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ['with CR and no last line end', text.trim().replaceAll('\n', '\r')],
    ['in UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['in Latin-1', Buffer.from(text, 'latin1'), /line 1 is not UTF-8: it looks like Latin-1/],
    ['with comments', `# admins: two\n\n${text.replace('zoë', 'zoë # not: two')}`],
    ['with tabs and spaces', text.replaceAll(': ', ' :\t ').replaceAll('\n', '  \n')],
    ['with single quotes and escapes', text.replaceAll('"', "'").replace('LAB\\kim', '"LAB\\\\kim"')],
    ['with continued lines', text.replace('mara ', 'mara \\\n').replace('kim ', 'kim\\\n  ')],
  ])('reads a file %s', async (_, content, warning) => {
    const seen = warnings();
    const app = await site({ provider: anyone, groupFile: tempFile(content) });
    for (const [username, groups] of Object.entries(GROUPS)) {
      expect((await app.login({ username })).user.groups).toEqual(['users', ...groups]);
    }
    expect(seen).toEqual(warning ? [expect.stringMatching(warning)] : []);
  });

  it('gives a user the groups of the file alone when the provider has none', async () => {
    const app = await site({ groupFile: tempFile(text) });
    expect((await app.login()).user.groups).toEqual(['admins']);
  });

  it('warns of each bad line by number and grants nothing from it', async () => {
    const seen = warnings();
    const groupFile = tempFile(
      ['Groups', 'a: mara "open', ': mara', entry('mara'), 'b: mara, kim'].join('\n'),
    );
    expect((await (await site({ groupFile })).login()).user.groups).toEqual([]);
    expect(seen.map((message) => /line (\d)/.exec(message)[1])).toEqual(['1', '2', '3', '4', '5']);
    expect(seen.join()).not.toMatch(/[\da-f]{20}/);
  });

  it.each([
    ['# gone \\\nadm: mara', [], /line 1 .*hides the next line/],
    ['adm: kim \\ \n mara', [], /line 1 has white space after/],
    ['adm: mara a:b', ['adm'], /line 1 .*colon.*"a:b"/],
    [`adm: mara "${'x'.repeat(10_000_000)}\ndev: mara`, ['dev'], /line 1 is skipped: a quote/],
    [`dev: ${'x \\\n'.repeat(200_000)} mara a:b`, ['dev'], /line 1 .*colon/],
    [Buffer.from('adm: \xb1\xe8\xc3\xb6 mara', 'latin1'), ['adm'], /EUC-KR/],
  ])('reads odd file %# with a warning', async (content, groups, message) => {
    const seen = warnings();
    expect((await (await site({ groupFile: tempFile(content) })).login()).user.groups).toEqual(groups);
    expect(seen[0]).toMatch(message);
  });

  it('grants nothing from a last name that may be cut off, until the file has rested', async () => {
    const groupFile = tempFile('dev: mara\nadm: marathon\n');
    const app = await site({ groupFile });
    writeFileSync(groupFile, 'dev: mara\nadm: mara');
    const now = vi.spyOn(Date, 'now').mockReturnValue(statSync(groupFile).ctimeMs + 400);
    expect((await app.login()).user.groups).toEqual(['dev']);
    now.mockReturnValue(statSync(groupFile).ctimeMs + 1000);
    expect((await app.login()).user.groups).toEqual(['dev', 'adm']);
  });

  it('follows changes, and ends in an error when the file is gone', async () => {
    const groupFile = tempFile(text);
    const app = await site({ groupFile, require: { groups: ['admins'] } });
    expectPassed(await app.login());
    writeFileSync(groupFile, 'admins: kim');
    shiftClock(1001);
    expectRefused(await app.login(), 403, 'forbidden');
    rmSync(groupFile);
    shiftClock(1001);
    expectError(await app.login(), 'does not exist');
    expect(() => makeAuth({ groupFile })).toThrow('does not exist');
  });
});

describe('allowFrom', () => {
  it.each([
    ['10.1.0.0/16', '10.1.255.255', true],
    ['10.1.0.0/16', '10.2.0.0', false],
    ['10.1.0.0/16', '::ffff:10.1.2.3', true],
    ['10.1.0.0/16', '::ffff:a01:203', true],
    ['10.1.0.0/16', '::10.1.2.3', false],
    ['192.0.2.7', '192.0.2.7', true],
    ['192.0.2.7', '192.0.2.6', false],
    ['192.0.2.7', '192.0.2.7:4711', true],
    ['192.0.2.7', '192.0.2.7:x', false],
    ['192.0.2.7', '[::ffff:192.0.2.7]:4711', true],
    ['2001:db8::1', '[2001:db8::1]', true],
    ['2001:db8::1', '2001:db8::1:80', false],
    ['0.0.0.0/0', '192.0.2.6', true],
    ['0.0.0.0/0', '2001:db8::1', false],
    ['2001:db8::/32', '2001:DB8:ffff::1', true],
    ['2001:db8::/32', '2001:db9::1', false],
    ['fe80::/10', 'fe80::1%eth0', true],
    ['::1', '127.0.0.1', false],
    ['::1/64', '192.0.2.6', false],
    ['::/0', '::ffff:192.0.2.6', false],
    ['::/0', '2001:db8::1', true],
    ['::ffff:10.0.0.0/104', '10.1.2.3', true],
    ['::ffff:10.0.0.0/104', '11.1.2.3', false],
    ['::ffff:10.1.2.3', '::ffff:a01:203', true],
    ['64:ff9b::10.0.0.0/104', '64:ff9b::a01:203', true],
    ['::ffff:0.0.0.0/96', '192.0.2.6', true],
    ['64:ff9b::10.0.0.0/64', '64:ff9b::1', true],
    ['0.0.0.0/0', 'unknown', false],
    ['0.0.0.0/0', ['192.0.2.6'], false],
    ['0.0.0.0/0', undefined, false],
  ])('%s holds %s: %s', async (allowFrom, remoteAddress, expected) => {
    const outcome = await makeAuth({ allowFrom, satisfy: 'any' }).verify(
      fakeRequest(undefined, { socket: { remoteAddress } }),
    );
    expect(outcome.ok).toBe(expected);
  });

  it.each(['::ffff:10.0.0.0/8', '::FFFF:a00:0/8', '0:0:0:0:0:ffff:10.0.0.0/8', '::10.0.0.0/8'])(
    'refuses %s, which is wider than it looks',
    (allowFrom) => {
      expect(() => makeAuth({ allowFrom })).toThrow(TypeError);
      expect(() => makeAuth({ allowFrom })).toThrow("'10.0.0.0/8'");
    },
  );

  it('refuses one IPv4 address that is written as an IPv6 /32, and a list in the list', () => {
    expect(() => makeAuth({ allowFrom: '::192.0.2.17/32' })).toThrow("'192.0.2.17/32'");
    expect(() => makeAuth({ allowFrom: [['0.0.0.0/0']] })).toThrow('IP addresses or CIDR ranges');
  });

  it("needs both under 'all'", async () => {
    const inside = await site({ allowFrom: ['::1', '127.0.0.0/8'] });
    expectRefused(await inside.send(), 401, 'missing');
    expectPassed(await inside.login());
    const outside = await site({ allowFrom: '192.0.2.0/24' });
    expectRefused(await outside.send({ headers: { 'x-forwarded-for': '192.0.2.1' } }), 403, 'forbidden');
  });

  it("needs either under 'any'", async () => {
    const inside = await site({ allowFrom: '127.0.0.1', satisfy: 'any', require: { users: ['kim'] } });
    expect(await inside.send()).toMatchObject({ ran: true, user: undefined });
    const outside = await site({ allowFrom: '192.0.2.0/24', satisfy: 'any' });
    expectRefused(await outside.send({ headers: { 'x-forwarded-for': '192.0.2.1' } }), 401, 'missing');
    expectPassed(await outside.login());
  });

  it.each([
    [false, 401, 0],
    ['loopback', 200, 1],
  ])("follows Express's trust proxy %s", async (trust, status, calls) => {
    const handler = vi.fn((req, res) => res.end());
    const app = express()
      .set('trust proxy', trust)
      .use(makeAuth({ allowFrom: '192.0.2.0/24', satisfy: 'any' }), handler);
    expect((await send(await listen(app), { headers: { 'x-forwarded-for': '192.0.2.1' } })).status).toBe(
      status,
    );
    expect(handler).toHaveBeenCalledTimes(calls);
  });
});

describe('skip', () => {
  it.each([() => true, async () => true])('passes for %s, before the address is checked', async (skip) => {
    expect(await (await site({ skip, allowFrom: '192.0.2.1' })).send()).toMatchObject({
      ran: true,
      user: undefined,
    });
  });

  it.each([() => false, () => 1, () => 'true', () => ({}), async () => false])(
    'does not pass for %s',
    async (skip) => {
      expectRefused(await (await site({ skip })).send(), 401, 'missing');
    },
  );
});
