import { useQuery } from '@tanstack/react-query';
import type { JobView, PlainList, StudyResult, StudyView, Verdict } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { get, resultOf, V1 } from '../api.ts';
import { show } from '../format.ts';
import { Badge, Card, Loading, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';

const LISTS: Record<PlainList, string> = {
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
export function StudyVerdict({ study: { plan, result, run } }: { study: StudyView }): ReactNode {
  const protocol = result?.protocol ?? plan?.protocol;
  if (!protocol) return null;
  const columns: Column<Row>[] = [
    { name: 'List', cell: ([name]) => name },
    { name: `${result?.metric} on test data`, cell: ([, score]) => show(score) },
  ];
  return (
    <Card
      title={result?.verdict ? 'Verdict' : 'Protocol'}
      note={[protocol.summary, ...protocol.notes].join(' ')}
      actions={result?.verdict && <Badge text={result.verdict} />}
    >
      {result?.summary && (
        <>
          <p>{result.summary}</p>
          <Table label="Winner and plain lists" rows={rowsOf(result)} columns={columns} />
          {result.contributions && <p>{result.contributions}</p>}
        </>
      )}
      {result?.gateJob && (
        <Gate job={result.gateJob} promoting={Boolean(run?.promote ?? run?.rollout)} />
      )}
    </Card>
  );
}
