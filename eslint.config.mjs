import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** From the top down. A package may import only from the rows below its own. */
const layers = [
  ['cli', 'testing'],
  ['beanwire'],
  ['decorators', 'xml'],
  ['context'],
  ['cluster', 'registry', 'observability'],
  ['protocol-dubbo', 'protocol-triple'],
  ['serialization', 'tls'],
  ['extensions'],
  ['config'],
  ['core'],
];

const layering = layers.flatMap((row, depth) =>
  row.map((name) => {
    const outOfReach = layers.slice(0, depth + 1).flatMap((above) => above.filter((other) => other !== name));
    const path = `^(\\.\\.\\u002F){2,}(${outOfReach.join('|')})\\u002Fsrc`;
    const message = `packages/${name} may import only from the layers below it (docs/architecture.md).`;
    const importers = ['ImportDeclaration', 'ExportNamedDeclaration', 'ExportAllDeclaration', 'ImportExpression'];
    const selector = `:matches(${importers.join(', ')}, CallExpression[callee.name="require"]) > Literal[value=/${path}/]`;
    return { files: [`packages/${name}/src/**`], rules: { 'no-restricted-syntax': ['error', { selector, message }] } };
  }),
);

export default defineConfig(
  { ignores: ['**/dist', '**/.cache', '**/target', 'coverage'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.jest } },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      // require() is how a feature's libraries stay unloaded until used: unlike import(), it works under jest.
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['packages/*/src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  { files: ['**/test/**', 'test-support/**'], rules: { '@typescript-eslint/no-explicit-any': 'off' } },
  layering,
);
