import { readdirSync } from 'node:fs';

// LanceDB reads this as it loads, from the real environment, which tests cannot reach.
process.env.LANCEDB_LOG ??= 'error';
// So does the addon. Tests that compare results bit for bit must not land on a developer's GPU.
process.env.TUNERY_GPU = 'none';

const libs = readdirSync(new URL('libs', import.meta.url)).join('|');

const shared = {
  extensionsToTreatAsEsm: ['.ts'],
  // Libraries are tested from source; processes that tests spawn run the built output.
  moduleNameMapper: {
    '^tunery$': '<rootDir>/libs/sdk/src/index.ts',
    '^@fastify/middie$': '<rootDir>/apps/server/src/testing/no-middie.ts',
    [`^@tunery/(${libs})$`]: '<rootDir>/libs/$1/src/index.ts',
  },
  modulePathIgnorePatterns: ['<rootDir>/native/target', '<rootDir>/\\.(nx|venv)'],
  transform: {
    '\\.ts$': [
      '@swc/jest',
      {
        jsc: {
          target: 'es2022',
          parser: { syntax: 'typescript', decorators: true },
          transform: {
            legacyDecorator: true,
            decoratorMetadata: true,
            useDefineForClassFields: false,
          },
        },
      },
    ],
  },
};

export default {
  // A guard against hangs, not a speed check.
  testTimeout: 180_000,
  maxWorkers: 2,
  projects: [
    {
      ...shared,
      displayName: 'unit',
      testMatch: ['<rootDir>/{libs,apps}/*/src/**/*.test.ts', '<rootDir>/tests/e2e/**/*.test.ts'],
    },
    {
      ...shared,
      displayName: 'interop',
      testMatch: ['<rootDir>/tests/interop/**/*.test.ts'],
      moduleNameMapper: {
        ...shared.moduleNameMapper,
        '^uuid$': '<rootDir>/tests/support/no-uuid.cjs',
      },
    },
  ],
};
