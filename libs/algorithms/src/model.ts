import { writeFile } from 'node:fs/promises';
import {
  type CallOptions,
  type Goal,
  GOALS,
  InputError,
  type Params,
  type Protocol,
  throwIfCancelled,
} from '@tunery/contracts';
import {
  Catalog,
  checkMatch,
  chunksOf,
  type Dataset,
  nativeCall,
  nativeSync,
  openStored,
  writeWhole,
} from '@tunery/datasets';
import { NativeModel, type NativeVectorRows } from '@tunery/native';
import { CatalogView } from './catalog-view.ts';
import { getAlgorithm, listAlgorithms } from './catalogue/index.ts';
import type { Capability } from './descriptor.ts';
import * as q from './queries.ts';
import { prepare, type Setting, shapeOf } from './setting.ts';

/** A model this small answers in less time than a hand-over to another thread takes. */
const INLINE_BYTES = 32 << 20;

/** A long list of blocked items may be mostly unknown, and must not swell every answer. */
const MOST_NAMED = 100;

const ARRAYS = {
  u8: Uint8Array,
  u32: Uint32Array,
  u64: BigUint64Array,
  f32: Float32Array,
  f64: Float64Array,
};

/** Copies only bytes that share their buffer. */
function wholeBuffer(bytes: Uint8Array): ArrayBuffer {
  const alone = bytes.byteOffset === 0 && bytes.length === bytes.buffer.byteLength;
  return (alone ? bytes : new Uint8Array(bytes)).buffer as ArrayBuffer;
}

/** What a study records in the model that it chose. */
export interface Provenance {
  protocol?: Protocol;
  /** Its score on the study's test data. */
  tested?: { metric: string; score: number };
  /** The time of the last event that it was trained on. */
  until?: number;
}

/** A fitted recommender, held in native memory. */
export class Model {
  /** @internal The native handle. */
  readonly native: NativeModel;
  readonly algorithm: string;
  readonly params: Params;
  readonly seed: number;
  /** What it predicts. Under `any` and `next` it offers items that the user already has. */
  readonly goal: Goal;
  /** If `auto` chose a model that has no vectors: the best that does, which exports use instead. */
  readonly standIn: Model | undefined;
  /** @internal */
  readonly provenance: Provenance;
  /** Roughly, the memory it holds. */
  readonly bytes: number;
  #userIds: string[] | undefined;
  #itemIds: string[] | undefined;
  /** Null once it is known that there is none. */
  #catalog: Catalog | null | undefined;
  readonly #views = new WeakMap<Catalog, Promise<CatalogView>>();
  #latestView: CatalogView | undefined;

  /** @internal Use `fit` or `loadModel`. */
  constructor(native: NativeModel, catalog?: Catalog) {
    const { params, seed, goal = 'new', ...provenance } = JSON.parse(native.description);
    const standIn = native.standIn();
    this.goal = goal;
    this.standIn = standIn ? new Model(standIn, catalog) : undefined;
    this.provenance = provenance;
    this.native = native;
    this.algorithm = native.algorithm;
    this.params = params;
    this.seed = seed;
    this.bytes = native.bytes;
    this.#catalog = catalog;
  }

  /** The catalog that it was trained with, or was given since. */
  get catalog(): Catalog | undefined {
    if (this.#catalog === undefined) {
      const bytes = nativeSync(() => this.native.catalog());
      this.#catalog = bytes ? Catalog.fromBytes(bytes) : null;
    }
    return this.#catalog ?? undefined;
  }

  /** The same model, answering by another catalog. The two share their memory, and save alike. */
  withCatalog(catalog: Catalog): Model {
    checkMatch(catalog, this.itemIds(), 'the model');
    return this.by(catalog);
  }

  /** @internal Likewise for a live catalog, if there is one. It was checked when it was set. */
  by(catalog: Catalog | undefined): Model {
    return catalog ? new Model(this.native, catalog) : this;
  }

  /** @internal The request's catalog or else the model's, made ready; undefined if there is none. */
  catalogView(request: q.CatalogOptions = {}): Promise<CatalogView> | undefined {
    const catalog = request.catalog ?? this.catalog;
    if (!catalog) {
      const { filter, maxPer, boost, attributes } = request;
      if (!(filter ?? maxPer ?? boost ?? attributes)) return undefined;
      if (![filter?.trim(), maxPer, boost, attributes].some((one) => Object.keys(one ?? {})[0]))
        return undefined;
      throw new InputError(
        'Filters, caps, boosts and attributes need a catalog, and this model has none. ' +
          'Give --catalog FILE, or run `tunery catalog set MODEL FILE`.',
      );
    }
    let view = this.#views.get(catalog);
    if (!view) {
      if (!(catalog instanceof Catalog))
        throw new InputError('"catalog" must be what readCatalog returns.');
      const earlier = this.#latestView;
      const own = earlier?.own ?? {
        native: this.native,
        ids: this.itemIds(),
        labels: this.#ownLabels(),
      };
      view = CatalogView.of(own, catalog, earlier).then((made) => (this.#latestView = made));
      this.#views.set(catalog, view);
    }
    return view;
  }

  /** @internal The same model with a study's records, and a stand-in fitted on the same data. */
  described(provenance: Provenance, standIn?: Model): Model {
    const { params, seed, goal } = this;
    const description = JSON.stringify({ params, seed, goal, ...provenance });
    return new Model(nativeSync(() => this.native.described(description, standIn?.native)));
  }

  /** What was measured of its approximate index, if it has one. */
  get index(): q.IndexFigures | undefined {
    return JSON.parse(nativeSync(() => this.native.index()) ?? 'null') ?? undefined;
  }

  /**
   * The same model with an approximate index, which answers single requests on a large catalogue
   * sooner. It aims to find at least `recall` of the exact top ten, 0.98 by default.
   */
  async withIndex(options: { recall?: number } & CallOptions = {}): Promise<Model> {
    const { recall = 0.98 } = options;
    if (!(recall > 0 && recall <= 1))
      throw new InputError(`An index's recall must be above 0 and at most 1, not ${recall}.`);
    const native = await nativeCall(options, (job) => this.native.indexed(job, recall, this.seed));
    return new Model(native, this.#catalog ?? undefined);
  }

  userIds(): string[] {
    return (this.#userIds ??= nativeSync(() => this.native.userIds()));
  }

  itemIds(): string[] {
    return (this.#itemIds ??= nativeSync(() => this.native.itemIds()));
  }

  #ownLabels(): string[] | undefined {
    return nativeSync(() => this.native.itemLabels()) ?? undefined;
  }

  /** In the order of `itemIds()`, if the dataset had labels or the catalog has titles. */
  itemLabels(): string[] | undefined {
    const labels = this.#ownLabels();
    return this.catalog?.labelsOf(this.itemIds(), labels) ?? labels;
  }

  /** @internal Each item's title, or else its label or its ID. */
  titlesOf(items: string[], catalog = this.catalog): string[] {
    const labels = this.#ownLabels();
    const own = items.map((item) => labels?.[this.itemIds().indexOf(item)] ?? '');
    return (catalog?.labelsOf(items, own) ?? own).map((title, at) => title || items[at]!);
  }

  /** @internal A user's items in the training data: oldest first, where the model keeps their order. */
  historyOf(user: string): string[] | undefined {
    const [codes, ids] = [nativeSync(() => this.native.history(user.normalize())), this.itemIds()];
    return codes ? Array.from(codes, (code) => ids[code]!) : undefined;
  }

  /** The best items for a user or a list of items, by default without those they have. See `goal`. */
  async recommend(
    request: q.Subject & q.ListOptions & q.SeenOption & CallOptions,
  ): Promise<q.Recommendations> {
    // Spreading would make V8 a new object shape on every call.
    const json = JSON.stringify(
      Object.assign(q.subjectOf(request), q.filterOf(request, this.goal)),
    );
    const viewing = this.catalogView(request);
    const view = viewing && (await viewing);
    const [describe, selection] = [view?.describer(request.attributes), view?.selection(request)];
    throwIfCancelled(request.signal);
    const answer: q.Recommendations =
      this.bytes > INLINE_BYTES || request.items
        ? await nativeCall(request, (job) => this.native.recommend(job, json, selection))
        : nativeSync(() => this.native.recommendNow(json, selection));
    if (describe) answer.items.forEach(describe);
    return this.#naming(answer, request);
  }

  /** @internal What the model can make no use of in a request, if anything. */
  ignoredIn({
    user,
    items,
    allow,
    block,
    toward,
    catalog = this.catalog,
  }: q.Subject & q.ListOptions): q.Ignored | undefined {
    const unknown = (ids: unknown[], users: boolean): string[] =>
      ids.length > 0
        ? nativeSync(() => this.native.unknown([...new Set(q.idList('items', ids))], users))
            .filter((id) => users || !catalog || catalog.rowOf(id) < 0)
            .slice(0, MOST_NAMED)
        : [];
    const leans = Number(this.params.semanticWeight) > 0;
    const found = Object.entries({
      users: unknown(user === undefined ? [] : [user], true),
      items: unknown([items ?? [], allow ?? [], block ?? []].flat(), false),
      options: toward === undefined || leans ? [] : ['toward'],
    }).filter(([, names]) => names.length > 0);
    return found.length > 0 ? Object.fromEntries(found) : undefined;
  }

  #naming<Answer extends object>(
    answer: Answer,
    request: q.Subject & q.ListOptions,
  ): Answer & { ignored?: q.Ignored } {
    // The usual request names one known user, and is not worth another call.
    const { unknown, user } = request;
    const stranger = 'fallback' in answer && answer.fallback;
    const listed = request.items ?? request.allow ?? request.block ?? request.toward;
    let ignored = unknown;
    if (unknown === undefined) ignored = stranger || listed ? this.ignoredIn(request) : undefined;
    else if (stranger) ignored = { ...this.ignoredIn({ user }), ...unknown };
    if (ignored && Object.keys(ignored).length === 0) return answer;
    return ignored ? Object.assign(answer, { ignored }) : answer;
  }

  async similarItems(
    request: { item: string } & q.ListOptions & CallOptions,
  ): Promise<{ items: q.ScoredItem[]; ignored?: q.Ignored }> {
    if (!getAlgorithm(this.algorithm).capabilities.includes('similar')) {
      if (this.standIn) return this.standIn.similarItems(request);
      throw this.#lacks('similar', 'similar items');
    }
    const [item, filter] = [
      String(request.item).normalize(),
      JSON.stringify(q.filterOf(request, this.goal)),
    ];
    const view = await this.catalogView(request);
    const describe = view?.describer(request.attributes);
    const { items } = await nativeCall(request, (job) =>
      this.native.similar(job, item, filter, view?.selection(request)),
    );
    if (describe) items.forEach(describe);
    return this.#naming({ items }, request);
  }

  /**
   * Users by their best score among these items, such as one product or a whole category.
   * With `n` at the number of users, it gives everyone's cross-sell potential.
   */
  async audience(
    request: { items: string[]; n?: number; catalog?: Catalog } & q.SeenOption & CallOptions,
  ): Promise<{ users: { user: string; score: number }[] }> {
    const items = q.idList('items', request.items) ?? [];
    if (items.length === 0) throw new InputError('An audience needs at least one item.');
    const filter = JSON.stringify(q.filterOf(request, this.goal));
    const view = await this.catalogView({ catalog: request.catalog });
    const { codes, scores } = await nativeCall(request, (job) =>
      this.native.audience(job, items, filter, view?.selection({})),
    );
    const ids = this.userIds();
    return { users: Array.from(codes, (code, at) => ({ user: ids[code]!, score: scores[at]! })) };
  }

  /** A list for every user, a batch at a time. */
  async *recommendAll(
    options: {
      batchSize?: number;
      /** Only the users of one of `count` equal ranges. */
      shard?: { index: number; count: number };
    } & q.ListOptions &
      q.SeenOption &
      CallOptions = {},
  ): AsyncGenerator<{ user: string; items: q.ScoredItem[] }[]> {
    const { batchSize = 4096, shard: { index, count } = { index: 0, count: 1 } } = options;
    if (!Number.isInteger(index) || !Number.isInteger(count) || index < 0 || index >= count) {
      throw new InputError(`There is no shard ${index} of ${count}. They are numbered from 0.`);
    }
    if (!Number.isInteger(batchSize) || batchSize < 1) {
      throw new InputError(`The batch size must be a whole number from 1, not ${batchSize}.`);
    }
    const view = await this.catalogView(options);
    const describe = view?.describer(options.attributes) ?? ((item: q.ScoredItem) => item);
    const [users, items, filter] = [
      this.userIds(),
      view?.ids ?? this.itemIds(),
      JSON.stringify(q.filterOf(options, this.goal)),
    ];
    const edge = (at: number): number => Math.floor((users.length * at) / count);
    const [first, last] = [edge(index), edge(index + 1)];
    for (let start = first; start < last; start += batchSize) {
      const end = Math.min(last, start + batchSize);
      const { lengths, codes, scores } = await nativeCall(options, (job) =>
        this.native.recommendUsers(job, start, end, filter, view?.selection(options)),
      );
      options.onProgress?.({ stage: 'recommend', done: end - first, total: last - first });
      let at = 0;
      const next = (): q.ScoredItem => describe({ item: items[codes[at]!]!, score: scores[at++]! });
      yield Array.from(lengths, (length, row) => ({
        user: users[start + row]!,
        items: Array.from({ length }, next),
      }));
    }
  }

  /** The predicted rating (`svd`) or probability (`fm`) of each item for a user. */
  async predict(
    request: { user: string; items: string[]; context?: Record<string, string> } & CallOptions,
  ): Promise<number[]> {
    const { items = [], ...subject } = q.subjectOf(request);
    return [
      ...(await nativeCall(request, (job) =>
        this.native.predict(job, JSON.stringify(subject), items),
      )),
    ];
  }

  vectors(): q.Vectors {
    const vectors = nativeSync(() => this.native.vectors());
    if (!vectors) throw this.#lacks('vectors', 'vectors');
    return {
      dimensions: vectors.dimensions,
      items: { ids: this.itemIds(), values: vectors.items },
      users: { ids: this.userIds(), values: vectors.users },
    };
  }

  /** @internal Some rows of `vectors()`, without a copy of the rest. Null unless the model stores them. */
  vectorRows(side: 'items' | 'users', start: number, end: number): NativeVectorRows | null {
    return nativeSync(() => this.native.vectorRows(side === 'items', start, end));
  }

  /** @internal A copy of everything that the model file holds, by name. */
  tensors(): Record<string, q.Tensor> {
    const tensors = nativeSync(() => this.native.tensors()).map(
      ({ name, element, shape, bytes }) => [
        name,
        { shape, values: new ARRAYS[element](wholeBuffer(bytes)) },
      ],
    );
    return Object.fromEntries(tensors);
  }

  toBytes(options: CallOptions = {}): Promise<Uint8Array> {
    return nativeCall(options, (job) => this.native.toBytes(job));
  }

  /** The same a chunk at a time, for a model of any size. */
  stream(options: CallOptions = {}): AsyncIterable<Uint8Array> {
    return chunksOf(() => nativeCall(options, (job) => this.native.toNativeBytes(job)));
  }

  /** Writes the whole file or nothing. */
  async save(path: string, options: CallOptions = {}): Promise<void> {
    await writeWhole(path, (draft) => writeFile(draft, this.stream(options)));
  }

  /** Frees the memory now, instead of at some later garbage collection. */
  dispose(): void {
    this.native.dispose();
    this.standIn?.dispose();
  }

  #lacks(capability: Capability, what: string): InputError {
    const able = listAlgorithms().filter(({ capabilities }) => capabilities.includes(capability));
    const names = able.map(({ name }) => name).join(', ');
    return new InputError(
      `This ${this.algorithm} model has no ${what}. These algorithms do: ${names}.`,
    );
  }
}

/** Fits one setting on all of a dataset. */
export async function fit(
  dataset: Dataset,
  options: Setting & CallOptions & { goal?: Goal },
): Promise<Model> {
  const { goal = getAlgorithm(options.algorithm).scoring?.goal ?? 'new' } = options;
  if (!GOALS.includes(goal)) {
    throw new InputError(`There is no goal "${goal}". Choose from: ${GOALS.join(', ')}.`);
  }
  const { params, native } = prepare(options, shapeOf(dataset));
  const description = JSON.stringify({ params, seed: native.seed, goal });
  return new Model(
    await nativeCall(options, (job) => NativeModel.fit(job, dataset.table, native, description)),
  );
}

/** Opens what `Model.save`, `toBytes` or `stream` made. It runs no code from the file. */
export async function loadModel(
  source: string | Uint8Array | AsyncIterable<Uint8Array>,
  options: CallOptions = {},
): Promise<Model> {
  const native = await openStored(source, options, (bytes) =>
    nativeCall(options, (job) => NativeModel.fromBytes(job, bytes)),
  );
  return new Model(native);
}
