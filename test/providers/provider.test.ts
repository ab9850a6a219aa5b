import { describe, expect, it, vi } from 'vitest';
import { ha1, staticUsers } from '../../src/index.js';
import { ha1Of, query } from '../helpers/files.js';
import { expectError, expectPassed, expectRefused, site } from '../helpers/site.js';

describe("a user's own function", () => {
  it('gets the query and the request, and passes on groups and data', async () => {
    const record = {
      ha1: ha1Of('mara', 'secret', 'staff', 'SHA-256').toUpperCase(),
      groups: ['a'],
      data: { id: 7 },
    };
    const provider = vi.fn(async () => record);
    const { user } = await (await site({ provider, algorithm: 'SHA-256-sess' })).login({ path: '/x' });
    expect(provider.mock.calls).toEqual([
      [query('mara', { hash: 'SHA-256' }), expect.objectContaining({ url: '/x' })],
    ]);
    expect(user).toMatchObject({ groups: ['a'], data: { id: 7 } });
    expect(user.groups).not.toBe(record.groups);
  });

  it('may give the proper spelling of a name, and null for absent fields', async () => {
    const provider = () => ({ username: 'mara', password: 'secret', ha1: null, groups: null });
    const app = await site({ provider, userhash: true });
    expectPassed(await app.login({ username: 'MARA' }), 'mara');
    expectPassed(await app.login({ hashName: true }), 'mara');
  });

  it.each(
    [
      true,
      false,
      'secret',
      {},
      [],
      { ha1: undefined, password: undefined },
      { hash: null },
      { ha1: 0 },
      { password: false },
      { ha1: 'secret' },
      { ha1: 'g'.repeat(32) },
      { ha1: ha1Of('mara', 'secret', 'staff', 'SHA-256') },
      { password: 5 },
      { password: 'secret', ha1: ha1Of('mara') },
      { password: 'secret', groups: 'admins' },
      { password: 'secret', groups: [1] },
      { password: 'secret', username: 5 },
    ].map((record) => [record]),
  )('ends in an error, with no secret, when it returns %j', async (record) => {
    const response = await (await site({ provider: () => record })).login();
    expectError(response, "provider's record");
    expect(response.errors[0].message).not.toMatch(/secret|[\da-f]{20}/);
  });

  it('may give a password under userhash, which is hashed with the real name', async () => {
    const app = await site({ provider: () => ({ username: 'mara', password: 'secret' }), userhash: true });
    expectPassed(await app.login({ hashName: true }));
    expectRefused(await app.login({ hashName: true, username: 'kim' }), 401, 'wrong-password');
  });

  it('must name the user under userhash', async () => {
    const app = await site({ provider: () => ({ ha1: ha1Of('mara') }), userhash: true });
    expectError(await app.login({ hashName: true }), 'username');
  });
});

describe('a list', () => {
  it('lets the first that knows the user decide', async () => {
    const app = await site({
      provider: [
        async () => null,
        staticUsers({ mara: 'first' }),
        staticUsers({ mara: 'second', kim: 'secret' }),
      ],
    });
    expectPassed(await app.login({ password: 'first' }));
    expectRefused(await app.login({ password: 'second' }), 401, 'wrong-password');
    expectPassed(await app.login({ username: 'kim' }), 'kim');
    expectRefused(await app.login({ username: 'lee' }), 401, 'unknown-user');
  });

  it('does not pass over one that fails', async () => {
    const provider = [() => Promise.reject(new Error('down')), staticUsers({ mara: 'secret' })];
    expectError(await (await site({ provider })).login(), 'down');
  });
});

describe('ha1()', () => {
  it("agrees with Apache's htdigest", () => {
    expect(ha1({ username: 'zoë', realm: 'staff', password: 'pässword' })).toBe(
      'cfe28390957157a980ea3d59ab259b6c',
    );
  });

  it.each(['sha-256', 'SHA-512-256', 'MD5-sess'])('hashes with %s', (algorithm) => {
    expect(ha1({ username: 'a', realm: 'r', password: 'p', algorithm })).toBe(
      ha1Of('a', 'p', 'r', algorithm),
    );
  });
});
