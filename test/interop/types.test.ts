import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compile, consumerProject, projectWithCopy } from '../helpers/consumer.js';
import { ROOT } from '../helpers/files.js';
import { run } from '../helpers/programs.js';
import { fillRoot } from '../helpers/spellings.js';

it("needs no cast with any host's request, and refuses the wrong one", async () => {
  const cwd = consumerProject();
  copyFileSync(join(ROOT, 'test/interop/types.mts'), join(cwd, 'types.mts'));
  expect(await compile(cwd, '--noEmit')).toBe('');
});

it('lets an app read `data` without declaring it', async () => {
  const cwd = consumerProject();
  const code = `import 'express-digest-auth';
    export const id = (req: import('node:http').IncomingMessage): number => req.digestAuth?.data.id;`;
  writeFileSync(join(cwd, 'data.cts'), code);
  expect(await compile(cwd, '--noEmit')).toBe('');
});

it.each([
  ['6', 'node_modules/typescript'],
  ['7', 'test/interop/node_modules/typescript7'],
])(
  "compiles with TypeScript %s, with no types setting and without Express's types",
  async (version, folder) => {
    const cwd = projectWithCopy('node_modules/@types/node');
    writeFileSync(
      join(cwd, 'tsconfig.json'),
      JSON.stringify({ compilerOptions: { strict: true, module: 'nodenext', noEmit: true } }),
    );
    const files = {
      'app.mts':
        "import { digestAuth } from 'express-digest-auth'; digestAuth({ realm: 'a', provider: 'b', skip: (req) => req.url === '/' });",
      'test.cts':
        "import { answerChallenge } from 'express-digest-auth/testing'; export const answer = answerChallenge;",
      // The one expected fault shows that the request's type was found.
      'wrong.cts':
        "import { digestAuth } from 'express-digest-auth'; digestAuth({ realm: 'a', provider: 'b', skip: (req) => req.nothing });",
    };
    fillRoot(cwd, files);
    const tsc = async (...args) =>
      (await run(process.execPath, [join(ROOT, folder, 'bin/tsc'), ...args], { cwd })).stdout;
    expect(await tsc('--version')).toContain(`Version ${version}.`);
    expect((await tsc()).match(/^\S.*/gm)).toEqual([expect.stringMatching(/^wrong\.cts.*'IncomingMessage'/)]);
  },
);
