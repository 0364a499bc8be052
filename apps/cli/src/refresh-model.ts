// `tunery models refresh`.
import {
  GATE_OPTIONS,
  parseInput,
  PUBLISH_OPTIONS,
  type RefreshResult,
  refreshSchema,
  ROLLOUT_OPTIONS,
} from '@tunery/contracts';
import { counted } from '@tunery/datasets';
import type { Command } from 'commander';
import { action, type Context } from './context.ts';
import { declaredOptions, withDeclaredFlags } from './declared-flags.ts';
import { withExample } from './flags.ts';
import { watchDeliveries } from './follow-deliveries.ts';
import { checkPromoted, describePromotion, followGate } from './follow-gate.ts';
import { type ReadFlags, readInput, uploadName, withReadFlags } from './input.ts';

const OPTIONS = { promote: PUBLISH_OPTIONS.promote, ...ROLLOUT_OPTIONS, ...GATE_OPTIONS };

async function refresh(
  context: Context,
  flags: ReadFlags & { from?: string },
  name: string,
  file?: string,
): Promise<void> {
  const declared = await declaredOptions(flags, OPTIONS);
  const request = parseInput(refreshSchema, { ...declared, from: flags.from }, 'option');
  const data = file && (await readInput(context, file, flags, [], { prefers: ['user'] }));
  const client = await context.client(1);
  if (data) {
    await client.mlflow.getRegisteredModel(name);
    request.dataset = (await client.addDataset(await uploadName(context, file, data), data)).hash;
  }
  const delivered = await watchDeliveries(context, client, name);
  const { id } = await client.deployments.refresh(name, request);
  const { result, runId } = await client.waitForJob(id, context.call);
  const made = result as RefreshResult;
  const gate = await followGate(context, client, { gateJob: made.gateJob, model: made }, request);
  const alias = request.promote ?? request.rollout;
  const on = file ?? `its data and ${counted(made.events, 'newer event')}`;
  context.print({ ...made, runId, ...gate, deliveries: await delivered() }, () => [
    `Refitted version ${made.from} on ${on}, as models:/${name}/${made.version}.`,
    ...(gate.promotion
      ? describePromotion(name, alias!, gate.promotion)
      : [`To put it live: tunery models promote ${name} ${made.version}`]),
  ]);
  if (gate.promotion) checkPromoted(name, alias!, gate.promotion);
}

export function defineRefresh(models: Command): void {
  const command = models
    .command('refresh')
    .description("Refit a version's settings on newer data, with no search")
    .argument('<name>')
    .argument('[file]', "All of the data (default: the version's own, and the events since)")
    .option(
      '--from <version>',
      "A number or an alias (default: the alias's holder, or champion, or the latest)",
    );
  withExample(
    withReadFlags(withDeclaredFlags(command, OPTIONS)),
    'models refresh shop --promote champion',
    'models refresh shop orders.csv --rollout champion --share 0.2',
  ).action(action(refresh));
}
