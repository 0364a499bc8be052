import { Body, Controller, Param, Post } from '@nestjs/common';
import type { Model } from '@tunery/algorithms';
import { InputError } from '@tunery/contracts';
import { z } from 'zod';
import { Access, READERS } from '../../platform/access/policy.ts';
import { Direct } from '../../platform/http/direct.ts';
import { type Invocation, invocationSchema, parseInvocation, predictionsOf } from './invocation.ts';
import { ModelCache } from './model-cache.ts';
import { OnnxModel } from './onnx-model.ts';
import { VersionLookup } from './version-lookup.ts';

const MAX_BATCH = 10_000;
const id = z.union([z.string(), z.int().transform(String)]);
const ids = z.array(id).max(1_000_000);
const listOptions = {
  n: z.int().min(1).max(10_000).optional(),
  allow: ids.optional(),
  block: ids.optional(),
};
const includeSeen = z.boolean().optional();

const recommendSchema = z.strictObject({
  ...listOptions,
  includeSeen,
  user: id.optional(),
  items: ids.optional(),
  context: z.record(z.string(), id).optional(),
});
const similarSchema = z.strictObject({ ...listOptions, item: id });
const audienceSchema = z.strictObject({ n: z.int().min(1).optional(), includeSeen, items: ids });
const batchSchema = z.strictObject({ ...listOptions, includeSeen, users: ids.max(MAX_BATCH) });

async function listsFor(model: Model, { users, ...options }: z.output<typeof batchSchema>) {
  if (users.length * (options.n ?? 10) > 1e6)
    throw new InputError('A batch may ask for a million items in all.');
  const lists = [];
  for (const user of users) {
    lists.push({ user, ...(await model.recommend({ ...options, user })) });
    // Small models answer without leaving the event loop, which other requests also need.
    if (lists.length % 64 === 0) await new Promise(setImmediate);
  }
  return lists;
}

/** The same columns as the model's ONNX graph gives. */
async function invoke(
  model: Model,
  { columns, rows }: Invocation,
  n: number | undefined,
): Promise<Record<string, unknown[]>> {
  const users = ids
    .max(MAX_BATCH)
    .safeParse((columns.get('user') ?? (columns.size === 0 ? rows() : undefined))?.flat());
  if (!users.success) throw new InputError(`Give a "user" column of up to ${MAX_BATCH} IDs.`);
  const lists = await listsFor(model, { users: users.data, n });
  return {
    for_user: lists.map(({ user, items }) => items.map(() => user)),
    item: lists.map(({ items }) => items.map(({ item }) => item)),
    score: lists.map(({ items }) => items.map(({ score }) => score)),
  };
}

@Controller('api/v1/models/:name')
@Access(READERS)
export class ServingController {
  constructor(
    private readonly versions: VersionLookup,
    private readonly models: ModelCache,
  ) {}

  private async answer(reference: string, ask: (model: Model) => Promise<object>): Promise<object> {
    const version = await this.versions.resolve(reference);
    return Object.assign(await this.models.useRecommender(version, ask), {
      version: version.version,
    });
  }

  @Post('recommend')
  @Direct()
  recommend(
    @Param('name') reference: string,
    @Body({ schema: recommendSchema }) body: z.output<typeof recommendSchema>,
  ): Promise<object> {
    return this.answer(reference, (model) => model.recommend(body));
  }

  @Post('similar')
  @Direct()
  similar(
    @Param('name') reference: string,
    @Body({ schema: similarSchema }) body: z.output<typeof similarSchema>,
  ): Promise<object> {
    return this.answer(reference, (model) => model.similarItems(body));
  }

  @Post('audience')
  @Direct()
  audience(
    @Param('name') reference: string,
    @Body({ schema: audienceSchema }) body: z.output<typeof audienceSchema>,
  ): Promise<object> {
    return this.answer(reference, (model) => model.audience(body));
  }

  @Post('batch')
  @Direct()
  batch(
    @Param('name') reference: string,
    @Body({ schema: batchSchema }) body: z.output<typeof batchSchema>,
  ): Promise<object> {
    return this.answer(reference, async (model) => ({ lists: await listsFor(model, body) }));
  }

  @Post('invocations')
  @Direct()
  async invocations(
    @Param('name') reference: string,
    @Body({ schema: invocationSchema }) body: z.output<typeof invocationSchema>,
  ): Promise<object> {
    const invocation = parseInvocation(body);
    const version = await this.versions.resolve(reference);
    const outputs = await this.models.use(version, (model) =>
      model instanceof OnnxModel
        ? model.predict(invocation)
        : invoke(model, invocation, body.params?.n),
    );
    return { predictions: predictionsOf(outputs, invocation), version: version.version };
  }
}
