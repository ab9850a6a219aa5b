import js from '@eslint/js';
import type { Linter } from 'eslint';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Imports point one way: each folder names the only folders that it may import. */
const layer = (folder: string, allowed: string[], up = '../'): Linter.Config => ({
  files: [`src/${folder}/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^${up.replaceAll('.', '\\.')}(?!(${allowed.join('|')})(/|$))`,
            message: `src/${folder} may import only: ${allowed.join(', ') || 'itself'}.`,
          },
        ],
      },
    ],
  },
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
            'NewExpression[callee.name=/Error$/]:not(CallExpression[callee.name=/^(withCode|explain)$/] > *)',
          message: 'Every error has a code. Use ourError() or ourTypeError().',
        },
      ],
    },
  },
  layer('protocol', []),
);
