import { createHash } from 'node:crypto';
import { fit, type Model } from '@tunery/algorithms';
import type { ModelVersion } from '@tunery/client';
import {
  type CallOptions,
  type Cutoff,
  CUTOFF_TAG,
  cutoffOf,
  cutoffOfFile,
  isNewTo,
  type RefreshJob,
  throwIfCancelled,
  VERSION,
} from '@tunery/contracts';
import {
  type Dataset,
  joinEvents,
  lastTimeOf,
  type LaterEvent,
  withCatalog,
} from '@tunery/datasets';
import { isGraphSlow } from '@tunery/exports';
import { uploadModel, withLiveCatalog } from '@tunery/remote';
import type { Resources } from '../resources.ts';
import { type Handler, logJob } from './handler.ts';

/** The tags that say how the settings were chosen and are to be judged, which a refit does not change. */
const INHERITED = /^tunery\.(algorithm|params|metric|goal|split|test|seed|study|trial|standIn)$/;

async function eventsSince(
  { client }: Resources,
  { model, stream }: RefreshJob,
  cutoff: Cutoff,
  { signal }: CallOptions,
): Promise<LaterEvent[]> {
  const events: LaterEvent[] = [];
  for await (const page of client.events.list(model, { after: cutoff.joined })) {
    throwIfCancelled(signal);
    for (const stored of page) {
      if (stored.seq > stream.position) return events;
      const { user, item, event, meaning, value, time } = stored;
      if (meaning !== 'impression' && isNewTo(cutoff, stored))
        events.push({ user, item, event, meaning, value, time });
    }
  }
  return events;
}

/** The data to fit on, and the cutoff that will keep its events from being counted again. */
async function gather(
  resources: Resources,
  job: RefreshJob,
  { base, from }: { base: Dataset; from: ModelVersion },
  call: CallOptions,
): Promise<{ joined: Dataset; events: number; cutoff: Cutoff }> {
  const { id, position } = job.stream;
  const before = job.join
    ? cutoffOf(from, id, lastTimeOf(base))
    : cutoffOfFile(id, lastTimeOf(base), Date.now());
  const events = job.join ? await eventsSince(resources, job, before, call) : [];
  const erasures = await resources.client.events.erasures(job.model);
  const isErased = (user: string): boolean =>
    erasures.size > 0 &&
    (erasures.get(createHash('sha256').update(user).digest('hex')) ?? 0) > before.erased;
  return {
    joined: joinEvents(base, events, isErased),
    events: events.length,
    cutoff: { ...before, joined: job.join ? position : 0, erased: position },
  };
}

/** It has no test score of its own, so only the protocol carries over. */
async function refit(old: Model, data: Dataset, call: CallOptions): Promise<Model> {
  const { algorithm, params, seed, goal, provenance } = old;
  const fitted = await fit(data, { algorithm, params, seed, goal, ...call });
  let standIn: Model | undefined;
  try {
    standIn = old.standIn && (await refit(old.standIn, data, call));
    return fitted.described({ protocol: provenance.protocol, until: lastTimeOf(data) }, standIn);
  } finally {
    fitted.dispose();
    standIn?.dispose();
  }
}

/** Fits a version's settings again on newer data. The server registers the model when the job ends. */
export const refresh: Handler = async (job, resources, call) => {
  const options = job.options as unknown as RefreshJob;
  const { client } = resources;
  const from = await client.mlflow.getModelVersion(options.model, options.from);
  const base = await resources.dataset(job.dataset);
  const { joined, events, cutoff } = await gather(resources, options, { base, from }, call);
  // Newer data has items of which only the catalog has a title and text.
  const catalog = await resources.withModel(
    from,
    async (old) => (await withLiveCatalog(client, options.model, old)).catalog,
  );
  const data = catalog ? await withCatalog(joined, catalog) : joined;
  const dataset = await data.hash();
  if (dataset !== job.dataset)
    await client.addDataset(`${options.model.slice(0, 190)}-refreshed`, data);
  const started = performance.now();
  const model = await resources.withModel(from, (old) => refit(old, data, call));
  try {
    const seconds = (performance.now() - started) / 1000;
    const params = { from: from.version, algorithm: model.algorithm, ...model.params };
    await logJob(resources, job, params, { seconds, events, rows: data.rows });
    const graphLater = isGraphSlow(model);
    const modelUri = await uploadModel(client.mlflow, job, 'model', model, { ...call, graphLater });
    const tags = {
      ...Object.fromEntries(Object.entries(from.tags).filter(([key]) => INHERITED.test(key))),
      'tunery.version': VERSION,
      'tunery.dataset': dataset,
      'tunery.refreshes': from.version,
      [CUTOFF_TAG]: JSON.stringify(cutoff),
    };
    return { modelUri, tags, dataset, events, graphLater };
  } finally {
    model.dispose();
  }
};
