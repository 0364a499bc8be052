import type { Dataset } from '@tunery/datasets';
import { z } from 'zod';
import type { Column, Frame, Workspace } from './frame.ts';

/** A table, or with `column` one of its columns. */
export interface Input {
  frame: Frame;
  column: Column;
}

export interface StepCall<Params> {
  work: Workspace;
  inputs: Input[];
  params: Params;
  /** How many outputs the recipe takes. */
  outputs: number;
  /** The check before the real run: every table is empty. */
  rehearsal: boolean;
  store(name: string, dataset?: Dataset): void;
}

/**
 * A step is run twice: on empty tables, which checks every column and type of the whole recipe
 * before any work, and then on the data. So it must find its faults without looking at rows.
 */
export interface Step<Shape extends z.ZodRawShape = z.ZodRawShape> {
  summary: string;
  /** As written in a recipe. A name with a dot is a column; `?` marks the optional, `…` any number. */
  inputs: string[];
  outputs: string[];
  /** Its input columns are read from a file as they are spelled. */
  takesText?: boolean;
  params: Shape;
  /** A frame per output. That of a column has the rows of the first input, and one column. */
  run(call: StepCall<z.output<z.ZodObject<Shape>>>): Promise<Frame[]>;
}

export function defineStep<Shape extends z.ZodRawShape>(step: Step<Shape>): Step {
  return step as unknown as Step;
}

export const name = z.string().min(1);

/** One name, or a list of them. */
export const names = z.preprocess(
  (given) => (typeof given === 'string' ? [given] : given),
  z.array(name).min(1),
);
