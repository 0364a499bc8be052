import { useMutation } from '@tanstack/react-query';
import type { JobView, PatternPage } from '@tunery/contracts';
import { type ReactNode, useDeferredValue, useMemo } from 'react';
import { esc, OWN, resultOf, send, useGet, V1 } from '../api.ts';
import { DatasetLink } from '../datasets/dataset-link.tsx';
import { WithDataset } from '../datasets/with-dataset.tsx';
import { downloadCsv, settingText, show, when } from '../format.ts';
import { go, href, useParam } from '../route.ts';
import { Chart } from '../ui/chart.tsx';
import { DeleteButton } from '../ui/delete-button.tsx';
import { Badge, Card, Field, Form, Loaded, Page, Problem, type Values } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { network, NETWORK_ITEMS, type Pattern, scatter } from './plots.ts';

const MEASURES = ['count', 'support', 'confidence', 'lift', 'utility'];

const JOBS: Column<JobView>[] = [
  {
    name: 'Mined',
    cell: (job) =>
      job.state === 'complete' ? (
        <a href={href(['patterns', job.id])}>{when(job.createdAt)}</a>
      ) : (
        when(job.createdAt)
      ),
  },
  { name: 'Dataset', cell: (job) => <DatasetLink hash={job.dataset} /> },
  { name: 'State', cell: (job) => <Badge text={job.state} /> },
  {
    name: 'Found',
    value: (job) => (job.result as { count?: number } | null)?.count,
    numeric: true,
  },
  { name: 'Options', cell: (job) => job.error?.message ?? settingText(job.options), wrap: true },
  {
    name: 'Actions',
    cell: ({ id }) => (
      <DeleteButton
        loss="Delete this mined set, with its run and files? Its dataset stays."
        request={[`${V1}/jobs/${id}`, {}, 'DELETE']}
      />
    ),
  },
];

async function mine([dataset, values]: [string, Values]): Promise<string> {
  const numbers = Object.entries(values).map(([name, value]) => [name, Number(value)]);
  const job = await send<JobView>(`${V1}/jobs`, {
    kind: 'mine',
    dataset,
    experiment: 'patterns',
    options: { task: 'rules', ...Object.fromEntries(numbers) },
  });
  await resultOf(job);
  return job.id;
}

export function PatternSetsPage(): ReactNode {
  const query = useGet<{ jobs: JobView[] }>(`${V1}/jobs`, 3000);
  const mining = useMutation({ mutationFn: mine });
  const share = { type: 'number', min: 0, max: 1, step: 'any', required: true };
  return (
    <Page title="Patterns">
      <Card title="Mine association rules">
        <WithDataset>
          {({ hash }, picker) => (
            <Form
              onSubmit={(values) =>
                mining.mutate([hash, values], { onSuccess: (id) => go(['patterns', id]) })
              }
            >
              {picker}
              <Field label="Least support" name="minSupport" defaultValue={0.01} {...share} />
              <Field label="Least confidence" name="minConfidence" defaultValue={0.3} {...share} />
              <Field label="Most items" name="maxLength" type="number" min={2} defaultValue={3} />
              <button className="primary" disabled={mining.isPending}>
                {mining.isPending ? 'Mining…' : 'Mine'}
              </button>
            </Form>
          )}
        </WithDataset>
        <Problem error={mining.error} />
      </Card>
      <Card title="Mined sets">
        <Loaded query={query}>
          {({ jobs }) => (
            <Table
              label="Mined sets"
              rows={jobs.filter(({ kind }) => kind === 'mine')}
              columns={JOBS}
              empty="Nothing has been mined yet."
            />
          )}
        </Loaded>
      </Card>
    </Page>
  );
}

function patternOf(row: Record<string, unknown>): Pattern {
  const side = (ids: unknown, labels: unknown): string[] => {
    const names = [labels ?? []].flat(2) as string[];
    return ([ids ?? []].flat(2) as string[]).map((id, at) => names[at] || id);
  };
  return {
    left: side(row.antecedent ?? row.items ?? row.sequence, row.antecedentLabels ?? row.labels),
    right: side(row.consequent, row.consequentLabels),
    measures: row as Pattern['measures'],
  };
}

function Patterns({ page }: { page: PatternPage }): ReactNode {
  const [text, setText] = useParam('item');
  const [confidence, setConfidence] = useParam('confidence');
  const [lift, setLift] = useParam('lift');
  const all = useMemo(() => page.rows.map(patternOf), [page]);
  const rows = useMemo(
    () =>
      all.filter(
        ({ left, right, measures }) =>
          [...left, ...right].some((item) => item.toLowerCase().includes(text.toLowerCase())) &&
          (measures.confidence ?? 1) >= Number(confidence) &&
          (measures.lift ?? Infinity) >= Number(lift),
      ),
    [all, text, confidence, lift],
  );
  const plotted = useDeferredValue(rows);
  const areRules = page.task.endsWith('rules');
  const plots = useMemo(
    () => areRules && plotted.length > 0 && ([scatter(plotted), network(plotted)] as const),
    [areRules, plotted],
  );
  const columns: Column<Pattern>[] = [
    { name: areRules ? 'If' : 'Items', value: (row) => row.left.join(', ') },
    ...(areRules ? [{ name: 'Then', value: (row: Pattern) => row.right.join(', ') }] : []),
    ...MEASURES.filter((name) => name in (page.rows[0] ?? {})).map((name) => ({
      name,
      value: (row: Pattern) => row.measures[name],
      numeric: true,
    })),
  ];
  const download = (): void =>
    downloadCsv(`${page.task}.csv`, [
      columns.map(({ name }) => name),
      ...rows.map((row) => columns.map(({ value }) => value?.(row))),
    ]);
  return (
    <>
      <div className="row">
        <Field label="Item" value={text} onChange={(event) => setText(event.target.value)} />
        {areRules && (
          <Field
            label="Least confidence"
            type="number"
            step={0.05}
            value={confidence}
            onChange={(event) => setConfidence(event.target.value)}
          />
        )}
        {areRules && (
          <Field
            label="Least lift"
            type="number"
            step={0.5}
            value={lift}
            onChange={(event) => setLift(event.target.value)}
          />
        )}
        <button onClick={download}>Download CSV</button>
        <p className="muted" role="status">
          {show(rows.length)} of {page.count > all.length && `the first ${show(all.length)} of `}
          {show(page.count)} {page.task}
        </p>
      </div>
      {plots && (
        <div className="grid wide">
          <Card title="Support and confidence" note="Coloured by lift.">
            <Chart label="Rules by support and confidence" height={400} option={plots[0]} />
          </Card>
          <Card
            title="Rule network"
            note={`Up to ${NETWORK_ITEMS} items, from the rules of the highest lift.`}
          >
            <Chart label="Rule network" height={400} option={plots[1]} />
          </Card>
        </div>
      )}
      <div className="card">
        <Table
          label="Patterns"
          rows={rows}
          columns={columns}
          empty={page.hint ?? 'Nothing passes these filters.'}
        />
      </div>
    </>
  );
}

export function PatternsPage({ id }: { id: string }): ReactNode {
  const query = useGet<PatternPage>(`${OWN}/patterns/${esc(id)}`);
  const job = useGet<JobView>(`${V1}/jobs/${esc(id)}`).data;
  const note = job && (
    <>
      From <DatasetLink hash={job.dataset} /> ·{' '}
      <a href={href(['runs', job.runId])}>run and all results</a>
    </>
  );
  return (
    <Page title="Mined patterns" note={note}>
      <Loaded query={query}>{(page) => <Patterns page={page} />}</Loaded>
    </Page>
  );
}
