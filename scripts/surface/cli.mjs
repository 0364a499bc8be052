// Every command, argument and flag, and the algorithms' parameters that `--param` takes.
import { listAlgorithms } from 'tunery';
import { defineProgram } from '../../apps/cli/dist/program.js';

/** @param {readonly unknown[] | undefined} choices @returns {string} */
const oneOf = (choices) => (choices ? ` ${choices.map((one) => `"${one}"`).join(' | ')}` : '');

/** @param {import('commander').Command} command @param {string} path @returns {string[]} */
function linesOf(command, path) {
  return [
    `${path}: command${oneOf(command.aliases())}`.trimEnd(),
    ...command.registeredArguments.map(
      ({ argChoices }, at) => `${path} (${at + 1}): argument${oneOf(argChoices)}`,
    ),
    ...command.options.map(({ long, short, required, optional, argChoices }) => {
      const takes = required || optional ? 'value' : 'switch';
      return `${path} ${long}: ${takes}${short ? ` ${short}` : ''}${oneOf(argChoices)}`;
    }),
    ...command.commands.flatMap((verb) => linesOf(verb, `${path} ${verb.name()}`)),
  ];
}

/** @returns {Promise<string[]>} */
export async function cliSurface() {
  return [
    ...linesOf(await defineProgram(), 'tunery'),
    ...listAlgorithms().flatMap(({ name, params }) => [
      `--algorithm ${name}: algorithm`,
      ...Object.entries(params).map(
        ([param, { type, choices }]) => `--algorithm ${name} ${param}: ${type}${oneOf(choices)}`,
      ),
    ]),
  ];
}
