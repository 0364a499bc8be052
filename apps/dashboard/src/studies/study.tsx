import type { StudyEvent, StudyView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, send, useAction, V1 } from '../api.ts';
import { duration, show } from '../format.ts';
import { href } from '../route.ts';
import { Chart } from '../ui/chart.tsx';
import { DeleteButton } from '../ui/delete-button.tsx';
import {
  Badge,
  Card,
  Empty,
  Field,
  Form,
  Loading,
  Page,
  Problem,
  Stat,
  Tabs,
} from '../ui/parts.tsx';
import { Evidence } from './evidence.tsx';
import { objectiveName, useLiveStudy } from './live.ts';
import { Parameters } from './parameters.tsx';
import { distribution, history, intermediate, pareto, timeline } from './progress-plots.ts';
import { Leaderboard, Trials } from './trials.tsx';
import { StudyVerdict } from './verdict.tsx';

const finished = ({ counts }: StudyView): number => counts.complete + counts.pruned + counts.failed;

/** From the latest trials' mean length, and never past the time limit. */
function secondsLeft({ study, trials }: StudyEvent): number {
  const recent = trials.filter((trial) => trial.finishedAt && trial.startedAt).slice(-20);
  const mean =
    recent.reduce((sum, trial) => sum + trial.finishedAt! - trial.startedAt!, 0) /
    recent.length /
    1000;
  const { trials: limit = Infinity, parallelism = 1 } = study.run ?? {};
  return Math.min(
    ((limit - finished(study)) * mean) / parallelism || Infinity,
    study.secondsLeft ?? Infinity,
  );
}

function Figures({ live }: { live: StudyEvent }): ReactNode {
  const { study } = live;
  const { counts, best, result, run, state } = study;
  const left = secondsLeft(live);
  const tally = `${counts.pruned} pruned, ${counts.failed} failed`;
  const note =
    state === 'finishing'
      ? 'Testing the winner…'
      : state === 'running' && left < Infinity
        ? `About ${duration(Math.max(left, 0))} left`
        : tally;
  const interval = (range?: number[]): string | undefined =>
    range && `95% in ${range.map((end) => end.toFixed(3)).join('–')}`;
  return (
    <div className="stats">
      <Stat
        name="Trials"
        value={`${show(finished(study))}${run?.trials ? ` of ${show(run.trials)}` : ''}`}
        note={
          <>
            {state === 'running' && run?.trials && (
              <progress aria-label="Progress" max={run.trials} value={finished(study)} />
            )}
            {note}
          </>
        }
      />
      <Stat
        name={`Best ${objectiveName(study)}`}
        value={show(best?.value)}
        note={best && `Trial ${best.trial}${study.plan ? ', on validation' : ''}`}
      />
      {result && (
        <>
          <Stat
            name="Winner on test data"
            value={show(result.test[result.metric])}
            note={interval(result.intervals.test)}
          />
          <Stat
            name="Popularity baseline"
            value={show(result.baseline[result.metric])}
            note={interval(result.intervals.baseline)}
          />
          <Stat
            name="Gain"
            value={show(result.test[result.metric]! - result.baseline[result.metric]!)}
            note={interval(result.intervals.gain)}
          />
        </>
      )}
    </div>
  );
}

function Overview({ live }: { live: StudyEvent }): ReactNode {
  const { name, result, state } = live.study;
  return (
    <>
      {result && state === 'complete' && <Evidence name={name} result={result} />}
      <Card title="History">
        {live.study.best ? (
          <Chart label="Trials and the best so far" option={history(live)} />
        ) : (
          <Empty>No trial has finished yet.</Empty>
        )}
      </Card>
      <Leaderboard live={live} />
      {live.study.settings.directions.length > 1 && (
        <Card title="Pareto front">
          <Chart label="Pareto front" option={pareto(live)} />
        </Card>
      )}
    </>
  );
}

function Search({ live }: { live: StudyEvent }): ReactNode {
  const reported = live.trials.some((trial) => trial.intermediate.length > 0);
  return (
    <>
      <div className="grid">
        <Card title="Distribution">
          <Chart label="Distribution of the objective" option={distribution(live)} />
        </Card>
        <Card title="Intermediate values" note="The latest 100 trials; pruned ones in grey.">
          {reported ? (
            <Chart label="Intermediate values" option={intermediate(live)} />
          ) : (
            <Empty>No trial has reported one.</Empty>
          )}
        </Card>
      </div>
      <Card title="Timeline by worker">
        <Chart label="Timeline" height={220} option={timeline(live)} />
      </Card>
    </>
  );
}

export function StudyPage({ name }: { name: string }): ReactNode {
  const { live, error } = useLiveStudy(name);
  const act = useAction(([verb, body]: [string, object]) =>
    send(`${V1}/studies/${esc(name)}/${verb}`, body),
  );
  if (!live) return <Page title={name}>{error ? <Problem error={error} /> : <Loading />}</Page>;
  const { study } = live;
  const { state, run, plan } = study;
  const model = study.result?.model;
  const again = (more: object): void => act.mutate(['run', { ...run, attached: false, ...more }]);
  const busy = state === 'running' || state === 'finishing';
  const controls = busy ? (
    <button onClick={() => act.mutate(['stop', {}])}>Stop</button>
  ) : (
    plan && (
      <>
        {state !== 'complete' && run && (
          <button className="primary" onClick={() => again({})}>
            Resume
          </button>
        )}
        <Form
          onSubmit={({ more }) =>
            again({
              trials: finished(study) + Number(more),
              timeout: undefined,
              patience: undefined,
              alias: undefined,
              promote: undefined,
            })
          }
        >
          <Field label="More trials" name="more" type="number" min={1} required defaultValue={20} />
          <button>Add trials</button>
        </Form>
      </>
    )
  );
  const actions = (
    <>
      {controls}
      {!busy && (
        <DeleteButton
          loss={`Delete the study ${name} with its trials? Its runs, its dataset and its model versions stay.`}
          request={[`${V1}/studies/${esc(name)}`, {}, 'DELETE']}
          after={['studies']}
        />
      )}
    </>
  );
  const note = (
    <>
      <Badge text={state} plain={state === 'complete'} /> {study.settings.sampler.name} sampler ·{' '}
      <a href={href(['experiments', study.experimentId])}>runs</a>
      {plan && (
        <>
          {' '}
          · <a href={href(['datasets', plan.dataset])}>dataset</a>
        </>
      )}
      {model && (
        <>
          {' '}
          · registered as{' '}
          <a href={href(['models', model.name])}>
            {model.name} version {model.version}
          </a>
        </>
      )}
    </>
  );
  return (
    <Page title={name} note={note} actions={actions}>
      <Problem error={error ?? act.error ?? study.error} />
      <StudyVerdict live={live} />
      <Figures live={live} />
      <Tabs
        views={{
          Overview: () => <Overview live={live} />,
          Parameters: () => <Parameters live={live} />,
          Search: () => <Search live={live} />,
          Trials: () => <Trials live={live} />,
        }}
      />
    </Page>
  );
}
