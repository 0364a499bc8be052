import {
  type Direction,
  parseInput,
  type PrunerOption,
  type SamplerOption,
  type StudySettings,
  studySettingsSchema,
} from '@tunery/contracts';
import { MemoryStorage } from './memory-storage.ts';
import { Study } from './study.ts';

export interface StudyOptions {
  name?: string;
  /** `minimize` by default; a list for several objectives. */
  direction?: Direction | readonly Direction[];
  /** Random by default. */
  seed?: number;
  /** `tpe` by default. */
  sampler?: SamplerOption;
  /** `median` by default; it acts only where the objective calls `shouldPrune`. */
  pruner?: PrunerOption;
  /** Ranges by name. With a space, `trial.params` is filled in before the objective runs. */
  space?: Record<string, unknown>;
  /** Lets a configuration run more than once, for noisy objectives. */
  repeats?: boolean;
}

function settingsOf({ name: _name, direction, ...rest }: StudyOptions): StudySettings {
  const directions = direction === undefined ? undefined : [direction].flat();
  return parseInput(studySettingsSchema, { ...rest, directions }, 'study option');
}

/** A study held in memory. */
export function createStudy(options: StudyOptions = {}): Study {
  return new Study(options.name ?? 'study', settingsOf(options), new MemoryStorage());
}
