import { useQuery } from '@tanstack/react-query';
import type { JobView, PlainList, StudyEvent, StudyResult, Verdict } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, get, OWN, resultOf, V1 } from '../api.ts';
import { show } from '../format.ts';
import { Card, Loading, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';

export const LISTS: Record<PlainList, string> = {
  popular: 'Popular',
  trending: 'Trending',
  again: 'Buy again',
};

type Row = [name: string, score: number | undefined];

function rowsOf({ best, test, metric, baselines = {}, standIn, protocol }: StudyResult): Row[] {
  // Where repeats do not count, the buy-again list has nothing of its own to offer.
  const lists = Object.entries(LISTS).filter(
    ([list]) =>
      list in baselines &&
      (list !== 'again' || protocol?.goal === 'any' || protocol?.goal === 'next'),
  );
  return [
    [`${best.algorithm} (winner)`, test[metric]],
    ...(standIn
      ? [[`${standIn.algorithm} (stands in for it in vector exports)`, standIn.test[metric]] as Row]
      : []),
    ...lists.map(([list, name]): Row => [name, baselines[list as PlainList]]),
  ];
}

function Gate({ job, promoting }: { job: string; promoting: boolean }): ReactNode {
  const { data, error } = useQuery({
    queryKey: ['gate', job],
    queryFn: () => get<JobView>(`${V1}/jobs/${job}`).then(resultOf<Verdict>),
  });
  if (!data)
    return error ? (
      <Problem error={error} />
    ) : (
      <Loading>Comparing with the alias's holder…</Loading>
    );
  const outcome = promoting
    ? data.promoted
      ? 'Promoted.'
      : data.rollout
        ? 'Rolling out.'
        : 'Refused.'
    : 'The alias moved without the gate, which says:';
  return (
    <p className="notice" role="status">
      <strong>{outcome}</strong> {[data.reason, ...(data.warnings ?? [])].join(' ')}
    </p>
  );
}

/** How the study is judged and, once it has ended, how its winner stands against the plain lists. */
export function StudyVerdict({ live: { study, words } }: { live: StudyEvent }): ReactNode {
  const { name, plan, result, run } = study;
  const protocol = result?.protocol ?? plan?.protocol;
  if (!result || !words)
    return (
      protocol && <Card title="Protocol" note={[protocol.summary, ...protocol.notes].join(' ')} />
    );
  const columns: Column<Row>[] = [
    { name: 'List', cell: ([list]) => list, wrap: true },
    { name: `${result.metric} on test data`, cell: ([, score]) => show(score), numeric: true },
  ];
  const actions = (
    <a className="button" href={`${OWN}/studies/${esc(name)}/report`} download={`${name}.html`}>
      Download report
    </a>
  );
  return (
    <Card title="Verdict" actions={actions}>
      <p className={`headline ${result.verdict ?? ''}`}>{words.headline}</p>
      <div className="verdict">
        <dl>
          {words.answers.map(([question, answer]) => (
            <div key={question}>
              <dt>{question}</dt>
              <dd>{answer}</dd>
            </div>
          ))}
          <div>
            <dt>What to do next</dt>
            <dd>
              {words.next.advice} <code>{words.next.command}</code>
            </dd>
          </div>
        </dl>
        <div className="stack">
          <Table label="Winner and plain lists" rows={rowsOf(result)} columns={columns} />
          <p className="muted">
            A plain list needs no model. {result.summary} {result.contributions}
          </p>
        </div>
      </div>
      {result.gateJob && (
        <Gate job={result.gateJob} promoting={Boolean(run?.promote ?? run?.rollout)} />
      )}
    </Card>
  );
}
