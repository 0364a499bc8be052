import { useQuery } from '@tanstack/react-query';
import type { AttributeValue, ShownHistory } from '@tunery/contracts';
import { type ReactNode, useState } from 'react';
import { esc, OWN, send, useGet, V1 } from '../api.ts';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { Card, Choice, Field, Form, Loaded, Problem } from '../ui/parts.tsx';
import { type Column, Table } from '../ui/table.tsx';
import { useCatalog } from './catalog.tsx';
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
  attributes?: Record<string, AttributeValue>;
}

const BECAUSE = { similar: 'Like', path: 'Through', rule: 'Goes with' };
const SHOWN_ATTRIBUTES = 4;

/** The item that some typed text means: by its ID, its whole title, or a part of one title only. */
function itemFor(text: string, { items }: Choices): string {
  if (items.some(([item]) => item === text)) return text;
  const wanted = text.trim().toLowerCase();
  const titled = items.map(
    ([item, label]) => [item, (label || item).trim().toLowerCase()] as const,
  );
  const whole = titled.find(([, title]) => title === wanted);
  const partly = whole ? [whole] : titled.filter(([, title]) => title.includes(wanted));
  if (partly.length <= 1) return partly[0]?.[0] ?? text;
  throw new Error(`${partly.length} titles have "${text}" in them. Choose one from the list.`);
}

function History({ reference, user }: { reference: string; user: string }): ReactNode {
  const query = useGet<ShownHistory>(`${OWN}/models/${esc(reference)}/history?user=${esc(user)}`);
  const chips = (titles: string[]): ReactNode => (
    <ul className="chips">
      {titles.map((title, at) => (
        <li key={at}>{title}</li>
      ))}
    </ul>
  );
  return (
    <Card title={`History of ${user}`}>
      <Loaded query={query}>
        {({ newer, trained, length }) => (
          <>
            {newer.length > 0 && (
              <p className="muted">Events since the latest version was trained:</p>
            )}
            {newer.length > 0 && chips(newer)}
            <p className="muted">
              {length > 0
                ? `In the latest version's training data (${trained.length} of ${show(length)}):`
                : 'The latest version was trained on nothing of theirs.'}
            </p>
            {length > 0 && chips(trained)}
          </>
        )}
      </Loaded>
    </Card>
  );
}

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
  const described = ({ item, label, reason, attributes = {} }: Scored): ReactNode => (
    <>
      {label || item}
      <div className="muted">
        {Object.entries(attributes)
          .filter(([, value]) => value !== null)
          .map(([key, value]) => `${key}: ${[value].flat().join(', ').slice(0, 60)}`)
          .join(' · ')}
      </div>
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
  const [filter, setFilter] = useParam('filter');
  const [cap, setCap] = useParam('cap');
  const [typo, setTypo] = useState<Error>();
  const catalog = useCatalog(props.name).data;
  const names = catalog?.attributes
    .map(({ name }) => name)
    .filter((name) => name !== catalog.title);
  // Without a live catalog, an older version may have other attributes or none.
  const described = catalog?.origin === 'live' || props.versions.length === 1;
  const subject = {
    ...(items.length > 0 ? { items } : { user }),
    filter: filter || undefined,
    maxPer: cap ? { [cap]: 2 } : undefined,
    attributes: described ? names?.slice(0, SHOWN_ATTRIBUTES) : undefined,
  };
  const add = (text: string): void => {
    try {
      setCart([...new Set([...items, itemFor(text, choices)])].join('\n'));
      setTypo(undefined);
    } catch (error) {
      setTypo(error as Error);
    }
  };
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
          <Form onSubmit={({ item }) => add(item!)}>
            <Field
              key={cart}
              label="Or fill a cart"
              name="item"
              list="items"
              required
              placeholder="Title or ID"
            />
            <button>Add to cart</button>
          </Form>
        </div>
        <Problem error={typo} />
        {names && (
          <Form onSubmit={(values) => setFilter(values.filter ?? '')}>
            <label className="field long">
              Filter, on {['id', ...catalog!.attributes.map(({ name }) => name)].join(', ')}
              <input
                key={filter}
                name="filter"
                defaultValue={filter}
                placeholder="category = 'Tea' AND stock > 0"
              />
            </label>
            <button>Apply</button>
            <Choice
              label="At most two of each"
              options={[['', 'no cap'], ...names]}
              value={cap}
              onChange={setCap}
            />
          </Form>
        )}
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
      {items.length === 0 && (
        <History reference={`${props.name}@${props.versions[0]!.version}`} user={user} />
      )}
      <div className="grid">
        <Side side="Left" {...props} subject={subject} labels={labels} />
        {props.versions.length > 1 && (
          <Side side="Right" {...props} subject={subject} labels={labels} />
        )}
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
