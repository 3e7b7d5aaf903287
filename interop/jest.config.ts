/** @jest-config-loader esbuild-register */
import type { Config } from 'jest';

const base: Config = require('../jest.config.ts');

const config: Config = {
  ...base,
  rootDir: '..',
  roots: ['<rootDir>/interop/test'],
  testTimeout: 180_000,
  maxWorkers: 1,
};

module.exports = config;
