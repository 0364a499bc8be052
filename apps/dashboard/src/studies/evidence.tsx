import { useQuery } from '@tanstack/react-query';
import type { EvidenceExample, EvidenceGroup, StudyEvidence, StudyResult } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, get, OWN } from '../api.ts';
import { show } from '../format.ts';
import { Card, Loading, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { LISTS } from './verdict.tsx';

type Row = StudyEvidence['windows'][number];

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

function Comparison({
  titles: [title, ...sides],
  rows,
  text,
}: {
  titles: [string, string, string];
  rows: Row[];
  text: (value: number) => string;
}): ReactNode {
  const most = Math.max(...rows.flatMap(({ winner, list }) => [winner, list])) || 1;
  const columns: Column<Row>[] = [
    { name: title, cell: (row) => row.name, wrap: true },
    ...(['winner', 'list'] as const).map((side, at) => ({
      id: side,
      name: sides[at]!,
      cell: (row: Row) => (
        <>
          {text(row[side])}
          <div className={`bar ${side}`} style={{ width: percent(row[side] / most) }} />
        </>
      ),
    })),
  ];
  return (
    <div className="comparison">
      <Table label={title} rows={rows} columns={columns} />
    </div>
  );
}

function Example({ example }: { example: EvidenceExample }): ReactNode {
  const { id, standing, history, historyLength, recommended, taken, takenLength } = example;
  const marked = (items: EvidenceExample['taken']): ReactNode =>
    items.map(({ title, hit }, at) => (
      <li key={at} className={hit ? 'good' : undefined}>
        {hit ? <strong>{title} ✓</strong> : title}
      </li>
    ));
  return (
    <Card title={`${standing}: ${id}`}>
      <div className="lists">
        <div>
          <h3>
            Before ({history.length} of {show(historyLength)})
          </h3>
          <ul>{marked(history.map((title) => ({ title, hit: false })))}</ul>
        </div>
        <div>
          <h3>Recommended</h3>
          <ol>{marked(recommended)}</ol>
        </div>
        <div>
          <h3>
            Then took ({taken.length} of {show(takenLength)})
          </h3>
          <ul>{marked(taken)}</ul>
        </div>
      </div>
    </Card>
  );
}

/** The winner beside the best plain list: over time, by group, and for a few real users. */
export function Evidence({ name, result }: { name: string; result: StudyResult }): ReactNode {
  const { data, error } = useQuery({
    queryKey: ['evidence', result.modelUri],
    queryFn: () => get<StudyEvidence>(`${OWN}/studies/${esc(name)}/evidence`),
    staleTime: Infinity,
  });
  if (error) return <Problem error={error} />;
  if (!data) return <Loading>Fitting the winner once more, to see who gains…</Loading>;
  const sides = [result.best.algorithm, `${LISTS[data.list]} list`] as const;
  const counted = (groups: EvidenceGroup[]): Row[] =>
    groups.map((group) => ({ ...group, name: `${group.name} (${show(group.taken)} taken)` }));
  return (
    <>
      <div className="grid">
        {data.windows.length > 0 && (
          <Card
            title="Score by window"
            note="The search chose the winner on all but the last row, so those flatter it."
          >
            <Comparison titles={[result.metric, ...sides]} rows={data.windows} text={show} />
          </Card>
        )}
        <Card
          title="Who gains"
          note={`Of the items that were taken in the test data, the share that was in the top ${data.k}, over ${show(data.cases)} cases.`}
        >
          <Comparison titles={['Users', ...sides]} rows={counted(data.users)} text={percent} />
          <Comparison titles={['Items', ...sides]} rows={counted(data.items)} text={percent} />
        </Card>
      </div>
      {data.examples.map((example) => (
        <Example key={example.id} example={example} />
      ))}
    </>
  );
}
