import { z } from 'zod';

const directionSchema = z.enum(['minimize', 'maximize']);
export type Direction = z.infer<typeof directionSchema>;

const named = (value: unknown): unknown => (typeof value === 'string' ? { name: value } : value);

const samplers = z.discriminatedUnion('name', [
  z.strictObject({
    name: z.literal('tpe'),
    /** Random trials before the model takes over. */
    startupTrials: z.int().min(0).default(10),
    candidates: z.int().min(1).max(10_000).default(24),
    /** Samples parameters that occur together jointly. On by default for one objective. */
    multivariate: z.boolean().optional(),
    /** Steers away from trials that are still running. */
    constantLiar: z.boolean().default(true),
  }),
  z.strictObject({ name: z.literal('random') }),
  z.strictObject({ name: z.literal('qmc') }),
  z.strictObject({
    name: z.literal('grid'),
    /** Values tried for a continuous or log-scaled parameter. */
    points: z.int().min(2).max(10_000).default(5),
  }),
]);
export const samplerSchema = z.preprocess(named, samplers);
export type SamplerSettings = z.output<typeof samplers>;
export type SamplerOption = SamplerSettings['name'] | z.input<typeof samplers>;

const pruners = z.discriminatedUnion('name', [
  z.strictObject({ name: z.literal('none') }),
  z.strictObject({
    name: z.literal('median'),
    startupTrials: z.int().min(0).default(5),
    warmupSteps: z.int().min(0).default(0),
  }),
  z.strictObject({
    name: z.literal('successive-halving'),
    /** The first rung's step; by default a hundredth of the first complete trial's steps. */
    minResource: z.int().min(1).optional(),
    reductionFactor: z.int().min(2).default(4),
  }),
  z.strictObject({
    name: z.literal('hyperband'),
    minResource: z.int().min(1).default(1),
    /** By default the first complete trial's last step, plus one. */
    maxResource: z.int().min(1).optional(),
    reductionFactor: z.int().min(2).default(3),
  }),
  z.strictObject({
    name: z.literal('wilcoxon'),
    pThreshold: z.number().min(0).max(1).default(0.1),
    startupSteps: z.int().min(2).default(2),
  }),
]);
const prunerSchema = z.preprocess(named, pruners);
export type PrunerSettings = z.output<typeof pruners>;
export type PrunerOption = PrunerSettings['name'] | z.input<typeof pruners>;

export const seedSchema = z
  .int()
  .min(0)
  .max(2 ** 32 - 1);

/** Everything that decides what a study samples, so that any process can continue it. */
export const studySettingsSchema = z.strictObject({
  directions: z.array(directionSchema).min(1).max(8).default(['minimize']),
  seed: seedSchema.default(() => Math.floor(Math.random() * 2 ** 32)),
  sampler: samplerSchema.prefault('tpe'),
  pruner: prunerSchema.prefault('median'),
  /** Checked by `parseSpace`. Its parameters are sampled as soon as a trial starts. */
  space: z.record(z.string(), z.unknown()).optional(),
  /** Lets a configuration run again, for noisy objectives. */
  repeats: z.boolean().default(false),
  /** A parameter whose every value has a history of its own, such as the algorithm. */
  partition: z.string().optional(),
});
export type StudySettings = z.output<typeof studySettingsSchema>;
