// Edits of generated files, with odd realms, names, extra fields and marks. The command runs in this process.
import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { ACTIONS } from '../../../../src/providers/htdigest/command/actions.js';
import { parseCommand } from '../../../../src/providers/htdigest/command/arguments.js';
import { htdigestFile, setPassword } from '../../../../src/index.js';
import { hash } from '../../../helpers/client.js';
import { ha1Of, query, tempFile } from '../../../helpers/files.js';
import { warnings } from '../../../helpers/site.js';

const HASHES = ['MD5', 'SHA-256'];
const EXTRA = hash('MD5', 'an old hash');
const CUT = hash('MD5', 'a line that was cut off').slice(0, 15);
const HTPASSWD = '$apr1$Zx9yWv8u$TsRqPoNmLkJiHgZyXwVuTs';

const name = fc.constantFrom('ann', 'Ann', 'zoë b', 'LAB\\kim', '!x', '*', 'a#b', 'x\\', '00a0c914c829');
// prettier-ignore
const realm = fc.constantFrom(
  'r', 'r:8080', 'q:*', 'q:!', 'p::b', ':o', 'n:', ' m ', 'Büro', '!', 'l\\', 'a:b:c:d:e:f:g:h:i:j:k:l:m:n', 'thirteenchars',
);
const user = fc.record({
  name,
  realm,
  hashes: fc.shuffledSubarray(HASHES, { minLength: 1 }),
  mark: fc.constantFrom('', '', '', '!', '!', '!!', '*:'),
  extra: fc.constantFrom('', '', ':a field', `:${EXTRA}`, `:!${EXTRA}:x`, ' # a note: here', '  -', ':*'),
});
const otherLine = fc.constantFrom(
  '# a comment',
  '',
  `bob:${HTPASSWD}`,
  `bob:${HTPASSWD}:x`,
  'junk',
  `cut:s:${CUT}`,
);
const file = fc.record({
  users: fc.uniqueArray(user, { minLength: 1, maxLength: 3, selector: (one) => `${one.name}:${one.realm}` }),
  others: fc.array(otherLine, { maxLength: 2 }),
  lineEnd: fc.constantFrom('\n', '\r\n'),
});

function textOf({ users, others, lineEnd }) {
  const lines = users.flatMap(({ name, realm, hashes, mark, extra }) =>
    hashes.map((kind, i) => `${name}:${realm}:${i ? '' : mark}${ha1Of(name, 'secret', realm, kind)}${extra}`),
  );
  // The line that was cut off has lost its line end too.
  const joined = others.map((line) => (line.endsWith(CUT) ? `${line}lee:s:${ha1Of('lee')}` : line));
  return [...joined, ...lines, ''].join(lineEnd);
}

it('keeps a file usable, shuts users out and lets them in under every hash, and shows no hash', async () => {
  const output = warnings();
  for (const stream of ['log', 'error'])
    vi.spyOn(console, stream).mockImplementation((text) => output.push(text));
  async function run(...args) {
    const command = parseCommand(args);
    try {
      await ACTIONS[command.action](command);
      return true;
    } catch (error) {
      output.push(error.message);
      return false;
    }
  }
  const path = tempFile('');
  const done = { enabled: 0, deleted: 0 };

  const property = fc.asyncProperty(file, async (generated) => {
    const text = textOf(generated);
    const { name, realm, hashes, mark } = generated.users[0];
    const edit = (flag) => run(flag, path, realm, name);
    /** The hashes under which the password works. It throws for a file that a server refuses. */
    const working = (password = 'secret') =>
      hashes.filter(
        (kind) =>
          htdigestFile(path)(query(name, { realm, hash: kind }))?.ha1 === ha1Of(name, password, realm, kind),
      );
    const lists = async () => [await run('--list', path), await run('--list', '--disabled', path)];
    output.length = 0;
    writeFileSync(path, text);
    fc.pre(await run('--list', path));

    expect([await edit('--disable'), working(), await lists()]).toEqual([true, [], [true, true]]);
    if (mark === '' || mark === '!') {
      expect([await edit('--enable'), working()]).toEqual([true, hashes]);
      if (mark === '') expect(readFileSync(path, 'utf8')).toBe(text);
      await edit('--disable');
      done.enabled++;
    }
    await setPassword(path, { realm, username: name, password: 'new', algorithm: hashes });
    expect([working('new'), await lists()]).toEqual([hashes, [true, true]]);

    const isDeleted = await edit('--delete');
    expect([working('new'), await lists()]).toEqual([isDeleted ? [] : hashes, [true, true]]);
    if (isDeleted) done.deleted++;
    else expect(output.join()).toContain('Use --disable');
    await setPassword(path, { realm: 'other', username: 'new', password: 'new' });

    const secrets = [...text.match(/[\da-f]{32,}/g), CUT, HTPASSWD];
    const pieces = secrets.flatMap((secret) => secret.match(/.{6}/g));
    expect(pieces.filter((piece) => output.join().includes(piece))).toEqual([]);
  });
  await fc.assert(property, { seed: 2617, numRuns: Number(process.env.RUNS ?? 150) });
  expect(Math.min(done.enabled, done.deleted)).toBeGreaterThan(50);
});
