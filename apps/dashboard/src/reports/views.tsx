// Each report's picture and table.
import type { ReportView } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { Chart } from '../ui/chart.tsx';
import { Card, Choice, Empty, Field, Stat, type Values } from '../ui/parts.tsx';
import { bars, heatMap, salesAgainstBaseline, shareByDecile } from './plots.ts';
import { type Row, Rows, RowTable, textOf } from './rows.tsx';

export interface ViewProps {
  id: string;
  /** The chosen store, period and so on. */
  scope: Values;
  report: ReportView;
}

/** A choice among rows that is kept in the address, and falls back to the first. */
function useChosen(label: string, options: [string, string][]): [string, ReactNode] {
  const [wanted, choose] = useParam(label.toLowerCase());
  const value = options.some(([own]) => own === wanted) ? wanted : options[0]![0];
  return [
    value,
    <Choice key={label} label={label} options={options} value={value} onChange={choose} />,
  ];
}

const productsOf = (rows: Row[]): [string, string][] => [
  ...new Map(rows.map((row) => [String(row.item), textOf(row, 'item')])),
];

function Partners({ id, scope, items }: ViewProps & { items: Row[] }): ReactNode {
  const [item, picker] = useChosen('Product', productsOf(items));
  const [lift, setLift] = useParam('lift');
  const titles = {
    rank: 'Rank',
    partner: 'Partner',
    count: 'Together',
    confidence: 'Confidence',
    lift: 'Lift',
    chiSquared: 'χ²',
    significant: 'Significant',
    strength: 'Strength',
    partnerRevenueTogether: "Partner's revenue",
  };
  return (
    <>
      <div className="row">
        {picker}
        <Field
          label="Least lift"
          type="number"
          step={0.5}
          value={lift}
          onChange={(event) => setLift(event.target.value)}
        />
      </div>
      <Rows id={id} from="results" where={{ ...scope, item }}>
        {(all) => {
          const rows = all.filter((row) => Number(row.lift) >= Number(lift));
          return rows.length === 0 ? (
            <Empty>No partner has that much lift.</Empty>
          ) : (
            <>
              <Card
                title="Top partners"
                note="In order of χ². A pair is significant only if chance alone would give it 5 baskets."
              >
                <Chart
                  label="Top partners"
                  height={340}
                  option={bars(
                    rows,
                    (row) => textOf(row, 'partner'),
                    "Share of the product's baskets that hold the partner",
                    { confidence: 'Confidence' },
                  )}
                />
              </Card>
              <RowTable label="Partners" rows={rows} titles={titles} />
            </>
          );
        }}
      </Rows>
    </>
  );
}

function Pairs(props: ViewProps): ReactNode {
  const { id, scope } = props;
  const figures = {
    baskets: 'Baskets',
    items: 'Products',
    rules: 'Pairs',
    significantRules: 'Significant',
  };
  return (
    <>
      <Rows id={id} from="summary" where={scope}>
        {([summary]) => (
          <div className="stats">
            {Object.entries(figures).map(([key, name]) => (
              <Stat key={key} name={name} value={show(summary![key])} />
            ))}
          </div>
        )}
      </Rows>
      <Rows id={id} from="items" where={scope}>
        {(items) => <Partners {...props} items={items} />}
      </Rows>
    </>
  );
}

function Affinity({ id, scope, report }: ViewProps): ReactNode {
  const weeks = (report.scopes.week ?? []) as string[];
  const [from, setFrom] = useParam('from', weeks[0]);
  const [to, setTo] = useParam('to', weeks.at(-1));
  const weekly = weeks.length > 0;
  const ruleOf = (row: Row): string =>
    `${[textOf(row, 'antecedent'), row.absent && `no ${row.absent}`].filter(Boolean).join(', ')} → ${textOf(row, 'consequent')}`;
  const titles = {
    antecedent: 'If',
    absent: 'Without',
    consequent: 'Then',
    count: 'Baskets',
    confidence: 'Confidence',
    lift: 'Lift',
    antecedentSales: 'Sales of "if"',
    consequentSales: 'Sales of "then"',
    weeksCounted: 'Weeks',
  };
  return (
    <>
      {weekly && (
        <div className="row">
          <Choice
            label="From week"
            options={weeks.filter((week) => week <= to)}
            value={from}
            onChange={setFrom}
          />
          <Choice
            label="To week"
            options={weeks.filter((week) => week >= from)}
            value={to}
            onChange={setTo}
          />
        </div>
      )}
      <Rows
        id={id}
        from={weekly ? 'rollup' : 'results'}
        where={weekly ? { ...scope, from, to } : scope}
      >
        {(rows) => (
          <>
            <Card title="Strongest rules" note="A lift of 1 is chance.">
              <Chart
                label="Strongest rules"
                height={340}
                option={bars(
                  rows.toSorted((a, b) => Number(b.lift) - Number(a.lift)),
                  ruleOf,
                  'Lift',
                  { lift: 'Lift' },
                )}
              />
            </Card>
            <RowTable label="Rules" rows={rows} titles={titles} />
          </>
        )}
      </Rows>
    </>
  );
}

function Promotions({ id, scope, rows }: ViewProps & { rows: Row[] }): ReactNode {
  const [item, picker] = useChosen('Product', productsOf(rows));
  const titles = {
    promotion: 'Promotion',
    item: 'Product',
    from: 'From',
    to: 'To',
    quantity: 'Units',
    baseline: 'Baseline',
    uplift: 'Uplift',
    upliftRevenue: 'In revenue',
  };
  return (
    <>
      <Card title="Sales against baseline" actions={picker}>
        <Rows id={id} from="weeks" where={{ ...scope, item }}>
          {(weeks) => <Chart label="Sales against baseline" option={salesAgainstBaseline(weeks)} />}
        </Rows>
      </Card>
      <RowTable label="Promotions" rows={rows} titles={titles} />
    </>
  );
}

function Baseline(props: ViewProps): ReactNode {
  return (
    <Rows id={props.id} from="results" where={props.scope}>
      {(rows) => <Promotions {...props} rows={rows} />}
    </Rows>
  );
}

function Rfm({ id, scope }: ViewProps): ReactNode {
  const [measure, picker] = useChosen('Measure', [
    ['customers', 'Customers'],
    ['monetary', 'Spend'],
  ]);
  const titles = {
    customer: 'Customer',
    recencyDays: 'Days since',
    frequency: 'Orders',
    monetary: 'Spend',
    segment: 'Segment',
  };
  return (
    <>
      <Card title="Recency and frequency" actions={picker}>
        <Rows id={id} from="grid" where={scope}>
          {(grid) => (
            <Chart label="Recency and frequency" height={380} option={heatMap(grid, measure)} />
          )}
        </Rows>
      </Card>
      <Rows id={id} from="results" where={scope}>
        {(rows) => <RowTable label="Customers" rows={rows} titles={titles} />}
      </Rows>
    </>
  );
}

function Saturation({ id, scope }: ViewProps): ReactNode {
  const titles = {
    customer: 'Customer',
    count: 'Bought',
    total: 'Of',
    share: 'Share',
    decile: 'Decile',
  };
  return (
    <>
      <Card title="Share of the range bought">
        <Rows id={id} from="deciles" where={scope}>
          {(deciles) => <Chart label="Share of the range bought" option={shareByDecile(deciles)} />}
        </Rows>
      </Card>
      <Rows id={id} from="results" where={scope}>
        {(rows) => <RowTable label="Customers" rows={rows} titles={titles} />}
      </Rows>
    </>
  );
}

function Substitutes({ id, scope }: ViewProps): ReactNode {
  const pairOf = (row: Row): string => `${textOf(row, 'item')} / ${textOf(row, 'partner')}`;
  const titles = {
    item: 'Product',
    partner: 'Substitute',
    count: 'Together',
    expected: 'Expected',
    lift: 'Lift',
  };
  return (
    <Rows id={id} from="results" where={scope}>
      {(rows) => (
        <>
          <Card title="Seldom bought together">
            <Chart
              label="Seldom bought together"
              height={400}
              option={bars(rows, pairOf, 'Baskets with both', {
                expected: 'By chance',
                count: 'In fact',
              })}
            />
          </Card>
          <RowTable label="Substitutes" rows={rows} titles={titles} />
        </>
      )}
    </Rows>
  );
}

export const VIEWS: Record<string, { title: string; View: (props: ViewProps) => ReactNode }> = {
  pairs: { title: 'Product pairs', View: Pairs },
  affinity: { title: 'Affinity', View: Affinity },
  baseline: { title: 'Promotion baselines', View: Baseline },
  rfm: { title: 'RFM segments', View: Rfm },
  saturation: { title: 'Saturation', View: Saturation },
  substitutes: { title: 'Substitutes', View: Substitutes },
};

export const titleOf = (kind: unknown): string => VIEWS[String(kind)]?.title ?? 'Report';
