import { keepPreviousData, useInfiniteQuery, useMutation, useQuery } from '@tanstack/react-query';
import { type ReactNode, useMemo, useState } from 'react';
import { esc, MLFLOW, send, useGet } from '../api.ts';
import { downloadCsv, show, when } from '../format.ts';
import { go, href, useParam } from '../route.ts';
import { DeleteButton } from '../ui/delete-button.tsx';
import { Badge, Form, Loaded, Loading, Page, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { ColumnPicker } from './column-picker.tsx';
import { cellOf, columnsOf, type Experiment, nested, type Run, split, statusOf } from './mlflow.ts';

interface RunsPage {
  runs?: Run[];
  next_page_token?: string;
}
type Row = { run: Run; depth: number };

const EXPERIMENTS: Column<Experiment>[] = [
  {
    name: 'Name',
    value: (row) => row.name,
    cell: (row) => <a href={href(['experiments', row.experiment_id])}>{row.name}</a>,
  },
  { name: 'ID', value: (row) => row.experiment_id },
  { name: 'Created', value: (row) => row.creation_time, cell: (row) => when(row.creation_time) },
];

export function ExperimentsPage(): ReactNode {
  const query = useQuery({
    queryKey: ['experiments'],
    queryFn: () =>
      send<{ experiments?: Experiment[] }>(`${MLFLOW}/experiments/search`, { max_results: 50_000 }),
  });
  return (
    <Page
      title="Experiments"
      note={`Any MLflow client logs here with MLFLOW_TRACKING_URI=${location.origin}`}
    >
      <div className="card">
        <Loaded query={query}>
          {({ experiments = [] }) => (
            <Table label="Experiments" rows={experiments} columns={EXPERIMENTS} />
          )}
        </Loaded>
      </div>
    </Page>
  );
}

async function downloadRuns(
  page: (token: string, size: number) => Promise<RunsPage>,
  columns: string[],
): Promise<void> {
  const rows: unknown[][] = [['run_id', 'name', 'status', 'start_time', ...columns]];
  let token: string | undefined = '';
  do {
    const found: RunsPage = await page(token, 2000);
    for (const run of found.runs ?? []) {
      const { run_id, run_name, status, start_time } = run.info;
      rows.push([
        run_id,
        run_name,
        status,
        new Date(start_time).toJSON(),
        ...columns.map((column) => cellOf(run, column)),
      ]);
    }
    token = found.next_page_token;
  } while (token);
  downloadCsv('runs.csv', rows);
}

/** Params are text, and a long fraction is unreadable in a table. */
const brief = (value: unknown): string =>
  show(typeof value === 'string' && /^-?\d+\.\d{7,}$/.test(value) ? Number(value) : value);

export function ExperimentPage({ id }: { id: string }): ReactNode {
  const about = useGet<{ experiment: Experiment }>(
    `${MLFLOW}/experiments/get?experiment_id=${esc(id)}`,
  );
  const [filter, setFilter] = useParam('filter');
  const [sortId, setSortId] = useParam('sort');
  const [order, setOrder] = useParam('order', 'ASC');
  const [picked, setPicked] = useParam('columns');
  const [picking, setPicking] = useState(false);
  const [selected, setSelected] = useState<string[]>([]);
  const [kind, key] = split(sortId);
  const page = (page_token: string, max_results: number): Promise<RunsPage> =>
    send(`${MLFLOW}/runs/search`, {
      experiment_ids: [id],
      filter,
      order_by: sortId ? [`${kind}.\`${key}\` ${order}`] : [],
      page_token,
      max_results,
    });
  const query = useInfiniteQuery({
    queryKey: ['runs', id, filter, sortId, order],
    queryFn: ({ pageParam }) => page(pageParam, 200),
    initialPageParam: '',
    getNextPageParam: (last) => last.next_page_token || undefined,
    placeholderData: keepPreviousData,
  });
  const pages = query.data?.pages;
  const rows = useMemo(() => {
    const runs = pages?.flatMap((one) => one.runs ?? []) ?? [];
    return sortId ? runs.map((run) => ({ run, depth: 0 })) : nested(runs);
  }, [pages, sortId]);
  const first = pages?.[0]?.runs ?? [];
  const chosen = picked
    ? picked.split('\n').filter(Boolean)
    : [...columnsOf(first, 'metrics').slice(0, 4), ...columnsOf(first, 'params').slice(0, 4)];
  const choose = (names: string[]): void => setPicked(names.join('\n') || '\n');
  const csv = useMutation({ mutationFn: () => downloadRuns(page, chosen) });
  const toggle = (run: string): void =>
    setSelected(
      selected.includes(run) ? selected.filter((other) => other !== run) : [...selected, run],
    );
  const columns: Column<Row>[] = [
    {
      name: 'Pick',
      cell: ({ run: { info } }) => (
        <input
          type="checkbox"
          aria-label={`Select ${info.run_name}`}
          checked={selected.includes(info.run_id)}
          onChange={() => toggle(info.run_id)}
        />
      ),
    },
    {
      name: 'Run',
      id: 'attributes.run_name',
      value: ({ run }) => run.info.run_name,
      cell: ({ run: { info }, depth }) => (
        <a style={{ marginLeft: depth * 16 }} href={href(['experiments', id, 'runs', info.run_id])}>
          {depth > 0 && '↳ '}
          {info.run_name || info.run_id}
        </a>
      ),
    },
    {
      name: 'Status',
      id: 'attributes.status',
      value: ({ run }) => run.info.status,
      cell: ({ run }) => <Badge text={statusOf(run)} />,
    },
    { name: 'Started', id: 'attributes.start_time', value: ({ run }) => when(run.info.start_time) },
    ...chosen.map((column) => ({
      id: column,
      name: split(column)[1],
      numeric: column.startsWith('metrics.'),
      value: ({ run }: Row) => brief(cellOf(run, column)),
    })),
  ];
  const actions = (
    <>
      <button aria-expanded={picking} onClick={() => setPicking(!picking)}>
        Columns
      </button>
      <button disabled={csv.isPending} onClick={() => csv.mutate()}>
        Download CSV
      </button>
      <button
        className="primary"
        disabled={selected.length < 2}
        onClick={() => go(['runs'], { ids: selected.join() })}
      >
        Compare
      </button>
      {id !== '0' && (
        <DeleteButton
          loss="Delete this experiment with all its runs? An MLflow client can restore them until tunery gc runs. Registered versions stay."
          request={[`${MLFLOW}/experiments/delete`, { experiment_id: id }]}
          after={['experiments']}
        />
      )}
    </>
  );
  return (
    <Page
      title={about.data?.experiment.name ?? 'Experiment'}
      note={`${show(rows.length)}${query.hasNextPage ? '+' : ''} run${rows.length === 1 ? '' : 's'}`}
      actions={actions}
    >
      <div className="card">
        <Form onSubmit={(values) => setFilter(values.filter ?? '')}>
          <input
            key={filter}
            type="text"
            name="filter"
            aria-label="Filter"
            defaultValue={filter}
            placeholder="metrics.ndcg_at_10 > 0.2 AND params.algorithm = 'als'"
          />
          <button>Search</button>
        </Form>
        {picking && <ColumnPicker experiment={id} chosen={chosen} onChange={choose} />}
        <Problem error={about.error ?? query.error ?? csv.error} />
        {query.isPending && <Loading />}
        {pages && (
          <Table
            label="Runs"
            rows={rows}
            columns={columns}
            empty={filter ? 'No run matches this filter.' : 'No run has been logged here.'}
            sort={{ id: sortId, descending: order === 'DESC' }}
            onSort={(sort) => {
              choose(chosen);
              setSortId(sort.id);
              setOrder(sort.descending ? 'DESC' : 'ASC');
            }}
            onNearEnd={() => {
              if (query.hasNextPage && !query.isFetching && !query.isError)
                void query.fetchNextPage();
            }}
          />
        )}
      </div>
    </Page>
  );
}
