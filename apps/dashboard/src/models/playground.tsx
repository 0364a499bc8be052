import { useQuery } from '@tanstack/react-query';
import type { ItemMap } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, send, useGet, V1 } from '../api.ts';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { axis, Chart, type Option, tip } from '../ui/chart.tsx';
import { Card, Choice, Field, Form, Loaded } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { type Version, versionOptions } from './registry.ts';

interface Props {
  name: string;
  versions: Version[];
}
interface Choices {
  users: string[];
  items: [item: string, label: string][];
}
interface Scored {
  item: string;
  score: number;
  label?: string;
  reason?: { kind: 'similar' | 'path' | 'rule'; items: string[] };
}

const BECAUSE = { similar: 'Like', path: 'Through', rule: 'Goes with' };

function Side({
  side,
  name,
  versions,
  subject,
  labels,
}: Props & { side: 'Left' | 'Right'; subject: object; labels: Map<string, string> }): ReactNode {
  const usual = (side === 'Right' && versions[1]) || versions[0]!;
  const [version, setVersion] = useParam(side.toLowerCase(), usual.version);
  const path = `${V1}/models/${esc(`${name}@${version}`)}/recommend`;
  const query = useQuery({
    queryKey: [path, subject],
    queryFn: () => send<{ items: Scored[]; fallback: boolean }>(path, subject),
  });
  const described = ({ item, label, reason }: Scored): ReactNode => (
    <>
      {label || item}
      {reason && (
        <div className="muted">
          {BECAUSE[reason.kind]} {reason.items.map((one) => labels.get(one) || one).join(', ')}
        </div>
      )}
    </>
  );
  const columns: Column<Scored>[] = [
    { name: 'Item', cell: described, wrap: true },
    { name: 'Score', cell: (row) => show(row.score), numeric: true },
  ];
  return (
    <Card
      title={`Version ${version}`}
      note={query.data?.fallback && 'Unknown to this version, so these are popular items.'}
      actions={
        <Choice
          label={`${side} version`}
          options={versionOptions(versions)}
          value={version}
          onChange={setVersion}
        />
      }
    >
      <Loaded query={query}>
        {({ items }) => (
          <Table
            label={`${side} recommendations`}
            rows={items}
            columns={columns}
            empty="Nothing to recommend."
          />
        )}
      </Loaded>
    </Card>
  );
}

function Ask({ choices, ...props }: Props & { choices: Choices }): ReactNode {
  const [user, setUser] = useParam('user', choices.users[0]);
  const [cart, setCart] = useParam('cart');
  const items = cart.split('\n').filter(Boolean);
  const labels = new Map(choices.items);
  const subject = items.length > 0 ? { items } : { user };
  return (
    <>
      <div className="card">
        <div className="row">
          <Form
            onSubmit={(values) => {
              setUser(values.user!);
              setCart('');
            }}
          >
            <Field key={user} label="User" name="user" list="users" required defaultValue={user} />
            <button>Recommend</button>
          </Form>
          <Form onSubmit={({ item }) => setCart([...new Set([...items, item])].join('\n'))}>
            <Field
              key={cart}
              label="Or fill a cart"
              name="item"
              list="items"
              required
              placeholder="Item"
            />
            <button>Add to cart</button>
          </Form>
        </div>
        {items.length > 0 && (
          <div className="row">
            {items.map((item) => (
              <button
                key={item}
                title="Remove"
                onClick={() => setCart(items.filter((other) => other !== item).join('\n'))}
              >
                {labels.get(item) || item} ×
              </button>
            ))}
          </div>
        )}
        <datalist id="users">
          {choices.users.map((id) => (
            <option key={id} value={id} />
          ))}
        </datalist>
        <datalist id="items">
          {choices.items.slice(0, 5000).map(([item, label]) => (
            <option key={item} value={item} label={label} />
          ))}
        </datalist>
      </div>
      <div className="grid">
        <Side side="Left" {...props} subject={subject} labels={labels} />
        <Side side="Right" {...props} subject={subject} labels={labels} />
      </div>
    </>
  );
}

export function Playground(props: Props): ReactNode {
  const query = useGet<Choices>(
    `${OWN}/models/${esc(`${props.name}@${props.versions[0]!.version}`)}/choices`,
  );
  return <Loaded query={query}>{(choices) => <Ask {...props} choices={choices} />}</Loaded>;
}

function mapOf({ points, explainedVariance }: ItemMap, text: string): Option {
  type Point = ItemMap['points'][number];
  const component = (at: number): object =>
    axis(`Component ${at + 1} (${(100 * explainedVariance[at]!).toFixed(1)}% of variance)`);
  const found = text
    ? points.filter(([, , item, label]) =>
        `${item} ${label}`.toLowerCase().includes(text.toLowerCase()),
      )
    : [];
  const name = ([, , item, label]: Point): string => label || item;
  return {
    tooltip: tip(name),
    xAxis: component(0),
    yAxis: component(1),
    series: [
      { type: 'scatter', symbolSize: 6, itemStyle: { opacity: text ? 0.2 : 0.6 }, data: points },
      {
        type: 'scatter',
        symbolSize: 10,
        label: { show: true, position: 'right', minMargin: 6, ...tip(name) },
        labelLayout: { hideOverlap: true },
        data: found,
      },
    ],
  };
}

export function ItemMapView({ name, versions }: Props): ReactNode {
  const [version, setVersion] = useParam('version', versions[0]!.version);
  const [text, setText] = useParam('find');
  const query = useGet<ItemMap>(`${OWN}/models/${esc(`${name}@${version}`)}/map`);
  const actions = (
    <>
      <Field label="Find an item" value={text} onChange={(event) => setText(event.target.value)} />
      <Choice
        label="Version"
        options={versionOptions(versions)}
        value={version}
        onChange={setVersion}
      />
    </>
  );
  return (
    <Card
      title="Item map"
      note={
        query.data &&
        `${show(query.data.points.length)} of ${show(query.data.items)} item vectors, by PCA.`
      }
      actions={actions}
    >
      <Loaded query={query}>
        {(map) => <Chart label="Items in two dimensions" height={540} option={mapOf(map, text)} />}
      </Loaded>
    </Card>
  );
}
