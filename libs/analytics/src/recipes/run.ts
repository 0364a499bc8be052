import {
  type CallOptions,
  errorFromCode,
  InputError,
  parseInput,
  seedSchema,
  throwIfCancelled,
  TuneryError,
} from '@tunery/contracts';
import {
  causeOf,
  Dataset,
  type DataSource,
  type ReadOptions,
  readTable,
  type ResultTable,
  Session,
} from '@tunery/datasets';
import { type Checked, checkRecipe } from './check.ts';
import { columnOf, type Frame, StepError, Workspace } from './frame.ts';
import { located, parseRecipe, RecipeError } from './parse.ts';

export interface RecipeOptions extends ReadOptions, CallOptions {
  /** More inputs, by the names that the recipe calls them. The reader's options apply to `ds` only. */
  tables?: Record<string, DataSource>;
  seed?: number;
  /** What messages call the recipe. */
  name?: string;
}

export interface RecipeResult {
  /** Every table that a step made or changed, the latest last. */
  outputs: Record<string, ResultTable>;
  /** What `create_project` made, by name. `TuneryClient.addDataset` stores one. */
  datasets: Record<string, Dataset>;
  notes: string[];
  /** What was understood of `ds`, in one line. */
  reading: string;
}

function placeOf({ at, marks, inputs, outputs }: Checked, error: unknown): number {
  if (!(error instanceof StepError) || error.subject === undefined) return at;
  const subject = error.subject.toLowerCase();
  const reference = [...inputs, ...outputs].find(({ column }) => column?.toLowerCase() === subject);
  return (reference ?? marks.find(({ text }) => text.toLowerCase() === subject))?.at ?? at;
}

class Run {
  readonly frames = new Map<string, Frame>();
  readonly made = new Set<string>();
  readonly datasets = new Map<string, Dataset | undefined>();

  constructor(
    private readonly work: Workspace,
    private readonly rehearsal: boolean,
  ) {}

  async step({ definition, params, inputs: references, outputs }: Checked): Promise<void> {
    const { work, rehearsal, frames } = this;
    const inputs = references.map(({ table, column }) => {
      const frame = frames.get(table)!;
      return { frame, column: column === undefined ? frame.columns[0]! : columnOf(frame, column) };
    });
    const store = (name: string, dataset?: Dataset): void => {
      if (this.datasets.has(name)) throw new StepError(`"${name}" is stored twice.`, name);
      this.datasets.set(name, dataset);
    };
    const made = await definition.run({
      work,
      inputs,
      params,
      outputs: outputs.length,
      rehearsal,
      store,
    });
    for (const [at, { table, column }] of outputs.entries()) {
      const frame =
        column === undefined
          ? made[at]!
          : await work.assign(frames.get(table)!, made[at]!, [column]);
      frames.set(table, frame);
    }
    // In reverse, so that a step's first output counts as its latest.
    for (const { table } of outputs.toReversed()) {
      this.made.delete(table);
      this.made.add(table);
    }
  }
}

/** Runs the text of a recipe on `input`, which it knows as `ds`. All of it is checked first. */
export async function runRecipe(
  recipe: string,
  input: DataSource,
  options: RecipeOptions = {},
): Promise<RecipeResult> {
  const { tables = {}, name = 'The recipe', signal, onProgress, threads } = options;
  const seed = parseInput(seedSchema, options.seed ?? 0, 'seed');
  const text = recipe.replace(/\r\n?/g, '\n').normalize();
  const sources = Object.entries({ ...tables, ds: input });
  let steps: Checked[];
  try {
    steps = checkRecipe(
      parseRecipe(text),
      sources.map(([table]) => table),
    );
  } catch (error) {
    throw error instanceof RecipeError
      ? new InputError(located(text, name, error.at, error.message))
      : error;
  }
  const asText = steps.flatMap(({ definition, inputs }) =>
    definition.takesText ? inputs.flatMap(({ column }) => column ?? []) : [],
  );
  const read = new Map<string, Awaited<ReturnType<typeof readTable>>>();
  for (const [table, source] of sources) {
    read.set(
      table,
      await readTable(source, { ...(table === 'ds' ? options : { signal, threads }), asText }),
    );
  }
  const perform = (rehearsal: boolean): Promise<RecipeResult> =>
    Session.use({ signal, threads }, async (session) => {
      await session.seal();
      const work = new Workspace(session, seed);
      const run = new Run(work, rehearsal);
      for (const [table, { table: rows }] of read)
        run.frames.set(table, await work.load(rows, rehearsal));
      for (const [done, step] of steps.entries()) {
        if (!rehearsal) onProgress?.({ stage: 'recipe', done, total: steps.length });
        await run.step(step).catch((error: unknown) => {
          throwIfCancelled(signal);
          const own = error instanceof StepError || error instanceof TuneryError;
          const cause = own ? error.message : `${step.step} failed: ${causeOf(error)}.`;
          const message = located(text, name, placeOf(step, error), cause);
          throw errorFromCode(error instanceof TuneryError ? error.code : 'BAD_INPUT', message, {
            cause: error,
          });
        });
      }
      const [outputs, datasets] = [new Map<string, ResultTable>(), new Map<string, Dataset>()];
      for (const table of rehearsal ? [] : run.made)
        outputs.set(table, await work.result(run.frames.get(table)!));
      for (const [stored, dataset] of run.datasets) {
        if (!dataset) continue;
        const inputs = [...read].map(([table, own]) => ({
          name: table,
          source: own.name,
          hash: own.table.hash(),
        }));
        const report = { ...dataset.report, source: name, origin: { recipe: text, inputs } };
        datasets.set(stored, new Dataset(dataset.table, report));
      }
      const notes = [...[...read.values()].flatMap((own) => own.notes), ...work.notes];
      return {
        outputs: Object.fromEntries(outputs),
        datasets: Object.fromEntries(datasets),
        notes,
        reading: read.get('ds')!.summary,
      };
    });
  await perform(true);
  return perform(false);
}
