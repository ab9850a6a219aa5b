// The README and the docs: their code compiles against the built package, and their links lead somewhere.
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { simpleStore } from '../../examples/own-store.js';
import { compile, consumerProject } from '../helpers/consumer.js';
import { ROOT } from '../helpers/files.js';
import { read, snippetsOf } from '../helpers/snippets.js';
import { storeContract } from '../stores/contract.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`),
].filter((path) => path.endsWith('.md'));
const proseOf = (page) => read(page).replace(/^```.*?^```/gms, '');

it.each(['mts', 'cts'])(
  'has snippets that compile as .%s files, with declarations',
  { timeout: 240_000 },
  async (extension) => {
    const dir = consumerProject();
    for (const page of PAGES) {
      // CommonJS has no top-level await.
      snippetsOf(page)
        // test/next checks its own.
        .filter((code) => !code.includes("from 'next'"))
        .filter((code) => extension === 'mts' || !/^await /m.test(code))
        .forEach((code, i) => writeFileSync(join(dir, `${basename(page)}-${i}.${extension}`), code));
    }
    const rules = /## Access rules.*?^## /ms.exec(read('docs/apache.md'))[0].matchAll(/^\| .*? \| `(.*?)`/gm);
    const calls = Array.from(
      rules,
      ([, options]) => `digestAuth({ realm: 'a', provider: 'b', ${options} });`,
    );
    const imports = "import { digestAuth } from 'express-digest-auth';";
    writeFileSync(join(dir, `rules.${extension}`), [imports, ...calls].join('\n'));
    // The one expected fault shows that the declarations were found, and are not `any`.
    writeFileSync(
      join(dir, `wrong.${extension}`),
      `import { digestAuth } from 'express-digest-auth';\ndigestAuth({ realm: 1, provider: 'users' });`,
    );
    expect(readdirSync(dir)).toContain(`README.md-0.${extension}`);
    const stdout = await compile(dir, '--emitDeclarationOnly', '--outDir', 'out');
    expect(stdout.match(/^\S.*/gm)).toEqual([expect.stringMatching(/^wrong\.[cm]ts\(2,14\): error/)]);
  },
);

describe('examples/own-store.ts', () => storeContract(() => simpleStore()));

it.each(PAGES)('has no broken link in %s', (page) => {
  const anchorsOf = (path) =>
    Array.from(proseOf(path).matchAll(/^#+ (.*)/gm), ([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = Array.from(proseOf(page).matchAll(/\]\((?!https:)([^) ]+)/g), ([, link]) => link);
  const broken = links.filter((link) => {
    const [file, anchor] = link.split('#');
    const path = file ? join(dirname(page), file) : page;
    return !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(path).includes(anchor));
  });
  expect(broken).toEqual([]);
});

it('names only tests that exist as the proof of a defence', () => {
  const cited = Array.from(
    read('docs/contributing/defences.md').matchAll(/\[Test\]\(\.\.\/\.\.\/(\S+) "(.+)"\)/g),
  );
  expect(cited.length).toBeGreaterThan(20);
  expect(cited.filter(([, file, title]) => !read(file).includes(title)).map(([link]) => link)).toEqual([]);
});

it('gives each option the same sentence in the reference and in its doc comment', () => {
  const rows = Array.from(
    /### Options.*?\n### /s.exec(read('docs/reference.md'))[0].matchAll(/^\| \[?`(\w+)`.* \| (.*) \|$/gm),
  );
  const options = read('src/types.ts')
    .match(/interface (DigestAuth|Site)Options.*?^}/gms)
    .join('');
  const comments = Array.from(options.matchAll(/\/\*\*[\s*]+(.*?)\*\/\n {2}(\w+)/gs));
  expect(comments).toHaveLength(options.match(/^ {2}\w+\??:/gm).length);
  expect(Object.fromEntries(comments.map(([, text, name]) => [name, text]))).toEqual(
    Object.fromEntries(rows.map(([, name, sentence]) => [name, expect.stringContaining(sentence)])),
  );
});

it('gives each warning a row with a remedy', () => {
  const codes = /type WarningCode =.*?;/s.exec(read('src/warnings/emit.ts'))[0].match(/(?<=')\w+(?=')/g);
  const rows = read('docs/troubleshooting.md').matchAll(/^\| `DIGEST_AUTH_(\w+)` \| .+ \| .+ \|$/gm);
  expect(Array.from(rows, ([, code]) => code)).toEqual(codes);
});

it("has @example blocks that compile, beside an app's own names", async () => {
  const sources = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) => name.endsWith('.ts'));
  const examples = sources.flatMap((name) =>
    Array.from(read(`src/${name}`).matchAll(/@example\n(.*?) \*\//gs), ([, code]) =>
      code.replace(/^ +\* ?/gm, ''),
    ),
  );
  expect(examples.length).toBeGreaterThan(12);
  const names = Object.keys(await import('../../dist/index.mjs'));
  const given = `import { createServer } from 'node:http';
    import { ${names} } from 'express-digest-auth';
    import { answerChallenge, signAs } from 'express-digest-auth/testing';
    declare const request: typeof import('supertest') & Request, realm: string, provider: string;
    declare const app: import('express').Express, response: Response;
    const auth = digestAuth({ realm: 'a', provider: 'b' });
    declare const redisClient: import('ioredis').Redis, client: typeof redisClient, password: string;`;
  const dir = consumerProject();
  writeFileSync(
    join(dir, 'examples.mts'),
    given + examples.map((code) => `async () => {\n${code}};`).join('\n'),
  );
  expect(await compile(dir, '--noEmit')).toBe('');
});

it('keeps the README under 150 lines', () => {
  expect(read('README.md').split('\n').length).toBeLessThan(150);
});
