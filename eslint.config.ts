import js from '@eslint/js';
import type { Linter } from 'eslint';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Imports point one way: a folder may import only those in the rows above its own. */
const LAYERS = [
  ['protocol'],
  ['support'],
  ['warnings'],
  ['providers', 'stores', 'request'],
  ['access'],
  ['types.js'],
  ['verifier'],
  ['config'],
  ['hosts'],
];

/** One rule for each depth, because the way up to src/ differs. */
const layerRules = (folder: string, allowed: string[]): Linter.Config[] =>
  [1, 2, 3].map((depth) => {
    const upToSrc = '\\.\\./'.repeat(depth);
    const upward = {
      regex: `^${upToSrc}(?!(${allowed.join('|')})(/|$))`,
      message: `src/${folder} may import only: ${allowed.join(', ') || 'itself'}.`,
    };
    const ownWarning = { regex: 'warnings/emit', message: 'Give the warning a function in src/warnings.' };
    return {
      files: [`src/${folder}/${'*/'.repeat(depth - 1)}*.ts`],
      rules: { 'no-restricted-imports': ['error', { patterns: [upward, ownWarning] }] },
    };
  });

export default defineConfig(
  globalIgnores(['dist', 'reports', '.stryker-tmp']),
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error', 'prefer-const': 'error' } },
  {
    files: ['{src,examples,bench}/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/providers/htdigest/command/*', 'src/support/errors.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'NewExpression[callee.name=/Error$/]:not(CallExpression[callee.name=/^(withCode|toRedisError)$/] > *)',
          message: 'Every error has a code. Use ourError() or ourTypeError().',
        },
      ],
    },
  },
  LAYERS.flatMap((row, i) => row.flatMap((folder) => layerRules(folder, LAYERS.slice(0, i).flat()))),
);
