import type { Rollout } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { send, useAction, V1 } from '../api.ts';
import { type RegisteredModel, type Version, versionOptions } from '../models/registry.ts';
import { go } from '../route.ts';
import { Choice, Field, Form, Problem, type Values } from '../ui/parts.tsx';
import { METRICS } from './rollout.tsx';

export function StartRollout({
  model: { name, aliases = [] },
  versions,
}: {
  model: RegisteredModel;
  versions: Version[];
}): ReactNode {
  const start = useAction(async ({ share, hours, auto, ...values }: Values) => {
    const { id } = await send<Rollout>(`${V1}/rollouts`, {
      ...values,
      model: name,
      share: Number(share) / 100,
      within: 3600 * Number(hours),
      auto: Boolean(auto),
    });
    go(['rollouts', String(id)]);
  });
  if (aliases.length === 0 || versions.length < 2) return null;
  const amount = { type: 'number', step: 'any', required: true };
  return (
    <>
      <Form onSubmit={start.mutate}>
        <Choice
          key={versions.length}
          label="Challenger"
          name="challenger"
          options={versionOptions(versions)}
        />
        <Choice
          label="Against"
          name="alias"
          options={aliases.map(({ alias, version }) => [alias, `@${alias} (v${version})`])}
        />
        <Field
          label="Share of users (%)"
          name="share"
          defaultValue={10}
          min={0}
          max={100}
          {...amount}
        />
        <Choice label="Decided by" name="metric" options={Object.entries(METRICS)} />
        <Field label="Kind of event" name="event" placeholder="the usual" />
        <Field label="Hours to act" name="hours" defaultValue={24} min={0} {...amount} />
        <label className="check">
          <input type="checkbox" name="auto" defaultChecked />
          Move the alias if it wins
        </label>
        <button className="primary" disabled={start.isPending}>
          Start rollout
        </button>
      </Form>
      <Problem error={start.error} />
    </>
  );
}
