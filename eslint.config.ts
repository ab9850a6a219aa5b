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

const BASE = ['protocol', 'support'];
const DECISION = [...BASE, 'stores', 'providers', 'request', 'access', 'types.js'];
const WAY_IN = [...BASE, 'node-patches', 'request', 'response', 'types.js'];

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
    ignores: ['src/cli/*', 'src/support/errors.ts'],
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
  layer('support', ['protocol']),
  layer('files', BASE),
  layer('stores', BASE),
  layer('stores/*', BASE, '../../'),
  layer('nonce', [...BASE, 'stores']),
  layer('providers', [...BASE, 'files', 'types.js']),
  layer('providers/dbm', [...BASE, 'files'], '../../'),
  layer('user-file', [...BASE, 'files', 'providers']),
  layer('cli', [...BASE, 'files', 'providers', 'user-file']),
  layer('node-patches', BASE),
  layer('request', [...BASE, 'node-patches']),
  layer('response', [...BASE, 'node-patches', 'request']),
  layer('access', [...BASE, 'files', 'request']),
  layer('options', [...DECISION, 'nonce', 'files']),
  layer('areas', [...DECISION, 'options']),
  layer('verifier', [...DECISION, 'nonce', 'options', 'areas', 'config.js']),
  layer('guard-server', [...WAY_IN, 'access', 'options']),
  layer('forward-auth', [...WAY_IN, 'access', 'options']),
  layer('explain', [...DECISION, 'areas', 'options', 'verifier', 'config.js']),
);
