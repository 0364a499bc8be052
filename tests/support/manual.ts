import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const textOf = (page: string) => readFileSync(join(ROOT, page), 'utf8');

/** A page's fenced blocks in one language, as one program. `sh norun` is another language. */
export function examplesOf(page: string, language: 'sh' | 'ts' | 'python'): string {
  const blocks = textOf(page).matchAll(/^```(.*)\n([^]*?)^```$/gm);
  return [...blocks].flatMap(([, info, code]) => (info === language ? [code] : [])).join('\n');
}

/** Strict, and checking the declarations that the package ships. */
export const USER_TSCONFIG = JSON.stringify({
  compilerOptions: {
    strict: true,
    module: 'nodenext',
    target: 'es2023',
    lib: ['es2023', 'esnext.disposable', 'dom'],
    types: ['node'],
  },
});
