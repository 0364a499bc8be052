import type { JobView, StudyEvent, TrialRecord } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, resultOf, send, useAction } from '../api.ts';
import { duration, settingText, show } from '../format.ts';
import { href } from '../route.ts';
import { Badge, Card, Field, Form, Problem, type Values } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { familyOf, grouped, objectiveName, ranked, signOf, valueOf } from './live.ts';

const TRIAL: Column<TrialRecord> = {
  name: 'Trial',
  value: (trial) => trial.number,
  cell: ({ runId, number }) =>
    runId ? <a href={href(['runs', runId])}>#{number}</a> : `#${number}`,
};
const setting = ({ params, distributions }: TrialRecord): string =>
  settingText(
    Object.fromEntries(
      Object.entries(params).filter(
        ([name]) => (name in distributions && name !== 'algorithm') || name === 'iterations',
      ),
    ),
  );

function intervalOf(trial: TrialRecord): string {
  const [score, { margin }] = [valueOf(trial), trial.metrics];
  return margin === undefined ? '' : `${show(score - margin)}–${show(score + margin)}`;
}

export function Leaderboard({ live }: { live: StudyEvent }): ReactNode {
  const { study, trials } = live;
  const byScore = (a: TrialRecord, b: TrialRecord): number =>
    signOf(study) * (valueOf(b) - valueOf(a));
  // An algorithm goes by an estimate only when none of its trials saw every fold.
  const estimated = trials.filter(
    ({ state, values }) => study.plan && state === 'pruned' && values,
  );
  const best = grouped([...ranked(live), ...estimated.sort(byScore)], familyOf).map(
    ([, own]) => own[0]!,
  );
  if (best.some(({ state }) => state === 'pruned')) best.sort(byScore);
  const scoreOf = (trial: TrialRecord): string =>
    `${trial.state === 'pruned' ? '~' : ''}${show(valueOf(trial))}`;
  const columns: Column<TrialRecord>[] = [
    { name: 'Algorithm', value: familyOf },
    { name: objectiveName(study), value: valueOf, cell: scoreOf, numeric: true },
    ...(best.some(intervalOf) ? [{ name: '95% interval', cell: intervalOf, numeric: true }] : []),
    {
      name: 'Trials',
      value: (row) => trials.filter((trial) => familyOf(trial) === familyOf(row)).length,
      numeric: true,
    },
    { ...TRIAL, name: 'Best trial' },
    { name: 'Setting', cell: setting, wrap: true },
  ];
  return (
    <Card
      title="Leaderboard"
      note={
        study.plan &&
        "Each algorithm's best, on the validation folds. A score with ~ is estimated, since all its trials were pruned."
      }
    >
      <Table label="Leaderboard" rows={best} columns={columns} empty="No trial has finished yet." />
    </Card>
  );
}

export function Trials({ live }: { live: StudyEvent }): ReactNode {
  const { study, trials } = live;
  const register = useAction(async ({ trial, model }: Values) =>
    resultOf<{ name: string; version: string }>(
      await send<JobView>(`${OWN}/studies/${esc(study.name)}/register`, {
        trial: Number(trial),
        model,
      }),
    ),
  );
  const columns: Column<TrialRecord>[] = [
    TRIAL,
    {
      name: 'State',
      value: (trial) => trial.state,
      cell: (trial) => (
        <span title={trial.reason ?? undefined}>
          <Badge text={trial.state} />
        </span>
      ),
    },
    ...study.settings.directions.map((_, at) => ({
      name: objectiveName(study, at),
      value: (trial: TrialRecord) => trial.values?.[at],
      numeric: true,
    })),
    ...(study.plan
      ? [{ name: 'Algorithm', value: (trial: TrialRecord) => trial.params.algorithm }]
      : []),
    {
      name: 'Time',
      numeric: true,
      cell: ({ startedAt, finishedAt }) =>
        startedAt && finishedAt ? duration((finishedAt - startedAt) / 1000) : show(null),
    },
    {
      name: 'Setting',
      cell: (trial) => (trial.state === 'failed' ? trial.reason : setting(trial)),
    },
  ];
  return (
    <>
      {study.plan && study.best && (
        <Card
          title="Register a trial"
          note="Fits its setting on all the data, as a new version of a model."
        >
          <Form onSubmit={register.mutate}>
            <Field
              label="Trial number"
              name="trial"
              type="number"
              min={0}
              required
              defaultValue={study.best.trial}
            />
            <Field label="Model" name="model" required defaultValue={study.run?.register} />
            <button disabled={register.isPending}>
              {register.isPending ? 'Fitting…' : 'Register'}
            </button>
          </Form>
          <Problem error={register.error} />
          {register.data && (
            <p role="status">
              Registered{' '}
              <a href={href(['models', register.data.name])}>
                {register.data.name} version {register.data.version}
              </a>
              .
            </p>
          )}
        </Card>
      )}
      <div className="card">
        <Table label="Trials" rows={trials} columns={columns} empty="No trial has started yet." />
      </div>
    </>
  );
}
