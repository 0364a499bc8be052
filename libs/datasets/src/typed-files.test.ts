import { expect, test } from '@jest/globals';
import { scratchFiles } from './testing/orders.ts';
import { readConfig } from './typed-files.ts';

const { write } = scratchFiles();
const SPACE = { café: { low: 1e-3, url: 'http://a//b', choices: ['no', 2] } };
const YAML = 'café:\n  low: 1e-3\n  url: http://a//b\n  choices: [no, 2]\n';

test.each([
  ['JSON', JSON.stringify(SPACE)],
  ['tabs, CRLF and a BOM', `\ufeff${JSON.stringify(SPACE, null, '\t').replaceAll('\n', '\r\n')}`],
  [
    'comments and trailing commas',
    `// space\n{"café": {"low": 1e-3, /* a */ "url": "http://a//b", "choices": ["no", 2,],},}`,
  ],
  ['curly quotes', JSON.stringify(SPACE).replace(/"(.*?)"/g, '“$1”')],
  ['YAML', YAML],
  ['YAML with tabs and CR', YAML.replaceAll('  ', '\t').replaceAll('\n', '\r')],
  ['UTF-16', Buffer.from(`\ufeff${YAML.normalize('NFD')}`, 'utf16le')],
  ['Windows-1252', Buffer.from(YAML, 'latin1')],
])('%s', async (_, content) => {
  expect(await readConfig(write(content))).toEqual(SPACE);
});

test.each([
  ['{"a": 1,\n"a": 2}', /not valid JSON.*unique.*line 2/],
  ['a: [1\nb: 2', /not valid YAML.*line 2/],
  ['['.repeat(99), /nested more than 64/],
  ['\n', /is empty/],
])('refuses %j', async (content, message) => {
  await expect(readConfig(write(content))).rejects.toThrow(message);
});
