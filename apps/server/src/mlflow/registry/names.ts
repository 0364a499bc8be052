// What MLflow allows as a model's name, an alias and a stage.
import { InputError } from '@tunery/contracts';
import { checkLength, isPlainPath } from '../protocol/limits.ts';

export const MAX_REGISTRY_TAG = 100_000;
export const MAX_DESCRIPTION = 5000;
export const STAGES = ['None', 'Staging', 'Production', 'Archived'];

export function checkModelName(name: string): void {
  checkLength('A model name', name, 256);
  if (name.trim() === '' || /[/:]/.test(name) || !isPlainPath(name)) {
    throw new InputError(
      `Invalid model name ${JSON.stringify(name)}: it cannot be blank, contain / or :, or start with "..".`,
    );
  }
}

export function canonicalStage(given: string): string {
  const stage = STAGES.find((known) => known.toLowerCase() === given.toLowerCase());
  if (!stage)
    throw new InputError(
      `Invalid Model Version stage: ${given}. Value must be one of ${STAGES.join(', ')}.`,
    );
  return stage;
}

export function checkAlias(alias: string): void {
  checkLength('An alias', alias, 255);
  if (!/^[\p{L}\p{N}_-]+$/u.test(alias)) {
    throw new InputError(
      `Invalid alias name: ${JSON.stringify(alias)}: use only letters, digits, _ and -.`,
    );
  }
}

export function checkNewAlias(alias: string): void {
  checkAlias(alias);
  if (/^(latest|v\d+)$/i.test(alias)) {
    throw new InputError(`The alias name '${alias}' is reserved: "latest" and "v1" name versions.`);
  }
}
