import type { Rollout, RolloutSide } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, MLFLOW, send, useAction, useGet, V1 } from '../api.ts';
import { duration, show, when } from '../format.ts';
import { href } from '../route.ts';
import { Chart } from '../ui/chart.tsx';
import { Badge, Card, Empty, Loaded, Page, Problem, Stat } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { liftPlot, percent, range, signed } from './lift.ts';

export const METRICS: Record<Rollout['metric'], string> = {
  conversion: 'Conversion',
  value: 'Value per user',
  ctr: 'Click-through rate',
};

/** The advice without the command at its end, for which the page has a button. */
export const adviceOf = ({ advice }: Rollout): string => advice.replace(/: tunery .*$/, '.');

function Sides({ rollout }: { rollout: Rollout }): ReactNode {
  const { metric, holder, challenger } = rollout;
  const columns: Column<RolloutSide>[] = [
    { name: 'Side', cell: (side) => (side === holder ? 'Holder' : 'Challenger') },
    { name: 'Version', cell: (side) => `v${side.version}` },
    { name: 'Users', cell: (side) => show(side.users), numeric: true },
    { name: 'Settled', cell: (side) => show(side.settled), numeric: true },
    {
      name: METRICS[metric],
      cell: ({ mean }) => (mean === null || metric === 'value' ? show(mean) : percent(mean)),
      numeric: true,
    },
    { name: 'Requests', cell: (side) => show(side.requests), numeric: true },
    { name: 'Errors', cell: (side) => show(side.errors), numeric: true },
  ];
  return <Table label="Sides" rows={[holder, challenger]} columns={columns} />;
}

function Details({ rollout }: { rollout: Rollout }): ReactNode {
  const { id, model, alias, state, lift, offline, holder, challenger, cap } = rollout;
  const stop = useAction(() => send(`${V1}/rollouts/${id}/stop`));
  const promote = useAction(() =>
    send(`${MLFLOW}/registered-models/alias`, { name: model, alias, version: challenger.version }),
  );
  const actions = state === 'running' && (
    <>
      {rollout.leader === 'challenger' && (
        <button className="primary" onClick={() => promote.mutate()}>
          Give v{challenger.version} the alias
        </button>
      )}
      <button
        onClick={() => confirm(`Give all users back to v${holder.version}?`) && stop.mutate()}
      >
        Stop
      </button>
    </>
  );
  const note = (
    <>
      <Badge text={state} /> v{challenger.version} against v{holder.version} on{' '}
      <a href={href(['models', model])}>
        {model}@{alias}
      </a>
      , since {when(rollout.startedAt)} · <a href={href(['runs', rollout.runId])}>run</a>
    </>
  );
  return (
    <Page title={`Rollout ${id}`} note={note} actions={actions}>
      <p className="notice" role="status">
        {adviceOf(rollout)}
      </p>
      <Problem error={stop.error ?? promote.error} />
      <div className="stats">
        <Stat
          name="Online lift"
          value={lift ? signed(lift.estimate) : '–'}
          note={lift && range(lift)}
        />
        <Stat
          name="Offline lift"
          value={offline?.holder ? signed(offline.challenger / offline.holder - 1) : '–'}
          note={
            offline &&
            `${offline.metric}, ${offline.source === 'gate' ? 'at the gate' : 'each in its own study'}`
          }
        />
        <Stat
          name="Users"
          value={show(holder.users + challenger.users)}
          note={`${percent(rollout.share)} meant for the challenger`}
        />
        <Stat
          name="Decision"
          value={rollout.auto ? 'Automatic' : 'Yours'}
          note={
            state === 'running' && rollout.usersNeeded
              ? `in about ${show(rollout.usersNeeded)} more users`
              : undefined
          }
        />
      </div>
      <Card
        title={`Lift in ${METRICS[rollout.metric].toLowerCase()}`}
        note="The band is a 95% interval that holds however often you look. Once it leaves the dashed line, there is a winner."
      >
        {rollout.looks.length > 0 ? (
          <Chart label="The lift and its interval over time" option={liftPlot(rollout)} />
        ) : (
          <Empty>Too few users have settled to draw an interval.</Empty>
        )}
      </Card>
      <Card
        title="Sides"
        note={`A user is settled, and counts, ${duration(rollout.within)} after their first list.${cap ? ` One user counts for ${show(cap)} at most.` : ''}`}
      >
        <Sides rollout={rollout} />
      </Card>
    </Page>
  );
}

export function RolloutPage({ id }: { id: string }): ReactNode {
  const query = useGet<Rollout>(`${V1}/rollouts/${esc(id)}`, 1000);
  return <Loaded query={query}>{(rollout) => <Details rollout={rollout} />}</Loaded>;
}
