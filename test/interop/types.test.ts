import { copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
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

it.each(['mts', 'cts'])(
  'lets a .%s file export whatever it gets from us, with declarations',
  async (extension) => {
    const cwd = consumerProject();
    copyFileSync(join(ROOT, 'test/interop/exports.mts'), join(cwd, `exports.${extension}`));
    expect(await compile(cwd)).toBe('');
  },
);

it('exports every type that an export leads to, and ships no other file of declarations', () => {
  const folder = join(ROOT, 'dist/types');
  const entries = ['index', 'testing'].map((name) => join(folder, `${name}.d.ts`));
  const program = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext, types: ['node'] });
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const exportsOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(file)).map(resolve);
  const exported = entries.flatMap((path) => exportsOf(program.getSourceFile(path)));

  const [reached, nameless] = [new Set(exported), new Set()];
  function visit(node) {
    const name =
      node.typeName ?? node.qualifier ?? (ts.isExpressionWithTypeArguments(node) && node.expression);
    const symbol = name && resolve(checker.getSymbolAtLocation(name));
    const file = symbol?.declarations?.[0].getSourceFile();
    if (file?.fileName.startsWith(folder) && !(symbol.flags & ts.SymbolFlags.TypeParameter)) {
      reached.add(symbol);
      // The compiler writes out an alias that no file exports, and never needs to name a base.
      const isInlined = symbol.flags & ts.SymbolFlags.TypeAlias && !exportsOf(file).includes(symbol);
      if (!exported.includes(symbol) && !isInlined && !ts.isHeritageClause(node.parent))
        nameless.add(symbol.name);
    }
    ts.forEachChild(node, visit);
  }
  for (const symbol of reached) symbol.declarations.forEach(visit);
  expect(reached.size).toBeGreaterThan(exported.length);
  expect([...nameless]).toEqual([]);

  const shipped = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.d.ts'));
  expect(shipped.filter((name) => !program.getSourceFile(join(folder, name)))).toEqual([]);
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
