// What can be asked of a served model. The server and its helpers answer through the same code.
import type { Model } from '@tunery/algorithms';
import { CATALOG_OPTIONS, InputError } from '@tunery/contracts';
import type { Catalog } from '@tunery/datasets';
import { z } from 'zod';
import { addRecent, isErased, type Recent } from '../events/recent.ts';
import { type Invocation, invocationSchema, parseInvocation, predictionsOf } from './invocation.ts';
import { OnnxModel } from './onnx-model.ts';
import { asRecommender, type ModelSource, type Servable } from './servable.ts';

const MAX_BATCH = 10_000;
const id = z.union([z.string(), z.int().transform(String)]);
const ids = z.array(id).max(1_000_000);
const listOptions = {
  n: z.int().min(1).max(10_000).optional(),
  allow: ids.optional(),
  block: ids.optional(),
  ...CATALOG_OPTIONS,
};
const includeSeen = z.boolean().optional();

const recommendSchema = z.strictObject({
  ...listOptions,
  includeSeen,
  user: id.optional(),
  /** Stands in for `user`, for a visitor who is not signed in. */
  session: id.optional(),
  items: ids.optional(),
  context: z.record(z.string(), id).optional(),
});
const similarSchema = z.strictObject({ ...listOptions, item: id });
const audienceSchema = z.strictObject({ n: z.int().min(1).optional(), includeSeen, items: ids });
const batchSchema = z.strictObject({ ...listOptions, includeSeen, users: ids.max(MAX_BATCH) });

/** A request carries the live catalog, if there is one. The version's own serves otherwise. */
type ByCatalog<Body> = Body & { catalog?: Catalog };
export const by = <Body>(body: Body, catalog: Catalog | undefined): ByCatalog<Body> =>
  (catalog ? Object.assign({ catalog }, body) : body) as ByCatalog<Body>;

/** Small models answer without leaving the event loop, which other requests also need. */
const TURN_MS = 1;

async function listsFor(
  model: Model,
  { users, ...options }: ByCatalog<z.output<typeof batchSchema>>,
  recent: Recent | undefined,
) {
  if (users.length * (options.n ?? 10) > 1e6)
    throw new InputError('A batch may ask for a million items in all.');
  const lists = [];
  // What the lists of IDs hold that is unknown is the same for every user.
  const unknown = model.ignoredIn(options) ?? null;
  let turn = performance.now();
  for (const user of users) {
    lists.push({
      user,
      ...(await model.recommend(addRecent({ ...options, user, unknown }, model, recent))),
    });
    if (performance.now() - turn > TURN_MS)
      turn = await new Promise(setImmediate).then(() => performance.now());
  }
  return lists;
}

/** Asks for more until the list is full without the users who have been erased. */
async function audienceOf(
  model: Model,
  body: z.output<typeof audienceSchema>,
  recent: Recent | undefined,
) {
  if (!recent?.erasures.size) return model.audience(body);
  const { n = 10 } = body;
  for (let spare = Math.min(recent.erasures.size, 100); ; spare *= 10) {
    const { users } = await model.audience({ ...body, n: n + spare });
    const kept = users.filter(({ user }) => !isErased(model, recent, user));
    if (kept.length >= n || users.length < n + spare) return { users: kept.slice(0, n) };
  }
}

const usersIn = ({ columns, rows }: Invocation): string[] | undefined =>
  ids
    .max(MAX_BATCH)
    .safeParse((columns.get('user') ?? (columns.size === 0 ? rows() : undefined))?.flat()).data;

/** The same columns as the model's ONNX graph gives. */
async function invoke(
  model: Model,
  invocation: Invocation,
  options: ByCatalog<{ n: number | undefined }>,
  recent: Recent | undefined,
): Promise<Record<string, unknown[]>> {
  const users = usersIn(invocation);
  if (!users) throw new InputError(`Give a "user" column of up to ${MAX_BATCH} IDs.`);
  const lists = await listsFor(model, { users, ...options }, recent);
  return {
    for_user: lists.map(({ user, items }) => items.map(() => user)),
    item: lists.map(({ items }) => items.map(({ item }) => item)),
    score: lists.map(({ items }) => items.map(({ score }) => score)),
  };
}

export type Version = Pick<ModelSource, 'name' | 'version'>;

export interface Question<Body> {
  name: string;
  schema: z.ZodType<Body>;
  /** About how many values the answer takes to make, which can be far more than the body has. */
  cost(body: Body): number;
  /** Whose newer events the answer takes in. */
  usersOf?(body: Body): string[];
  /** Whether a rollout splits it by its user. */
  splits?: boolean;
  answer(
    model: Servable,
    of: Version,
    body: ByCatalog<Body>,
    recent: Recent | undefined,
  ): Promise<object>;
}

/** What the server keeps of an answer. */
export interface Gist {
  fallback: boolean;
  items: { item: string }[];
}

const MOST_KEPT = 100;

export function gistOf({ fallback = false, items = [] }: Partial<Gist>): Gist {
  return { fallback, items: items.slice(0, MOST_KEPT) };
}

const question = <Body>(declared: Question<Body>): Question<Body> => declared;

const leavesOf = (value: unknown): number =>
  typeof value === 'object' && value !== null
    ? Object.values(value).reduce<number>((sum, part) => sum + leavesOf(part), 0)
    : 1;

const listCost = ({
  n = 10,
  offset = 0,
  attributes = [],
}: Omit<z.output<typeof similarSchema>, 'item'>): number => offset + n * (1 + attributes.length);

export const RECOMMEND = question({
  name: 'recommend',
  schema: recommendSchema,
  cost: (body) => listCost(body),
  usersOf: ({ user, session }) => [user ?? session ?? ''],
  splits: true,
  answer(servable, of, body, recent) {
    const model = asRecommender(servable, of);
    body.user ??= body.session;
    return model.recommend(addRecent(body, model, recent));
  },
});

export const SIMILAR = question({
  name: 'similar',
  schema: similarSchema,
  cost: (body) => listCost(body),
  answer: (model, of, body) => asRecommender(model, of).similarItems(body),
});

export const AUDIENCE = question({
  name: 'audience',
  schema: audienceSchema,
  cost: ({ n = 10 }) => n,
  answer: (model, of, body, recent) => audienceOf(asRecommender(model, of), body, recent),
});

export const BATCH = question({
  name: 'batch',
  schema: batchSchema,
  cost: ({ users, allow = [], block = [], ...options }) =>
    users.length * (listCost(options) + allow.length + block.length),
  usersOf: ({ users }) => users,
  answer: async (model, of, body, recent) => ({
    lists: await listsFor(asRecommender(model, of), body, recent),
  }),
});

export const INVOCATIONS = question({
  name: 'invocations',
  schema: invocationSchema,
  cost: (body) => leavesOf(body) * (body.params?.n ?? 10),
  usersOf: (body) => usersIn(parseInvocation(body)) ?? [],
  async answer(model, _of, body, recent) {
    const invocation = parseInvocation(body);
    const outputs = await (model instanceof OnnxModel
      ? model.predict(invocation)
      : invoke(model, invocation, { n: body.params?.n, catalog: body.catalog }, recent));
    return { predictions: predictionsOf(outputs, invocation) };
  },
});

export const QUESTIONS: Question<unknown>[] = [RECOMMEND, SIMILAR, AUDIENCE, BATCH, INVOCATIONS];
