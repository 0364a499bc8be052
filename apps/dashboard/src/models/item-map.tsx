import type { ItemMap } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, useGet } from '../api.ts';
import { show } from '../format.ts';
import { useParam } from '../route.ts';
import { axis, Chart, type Option, tip } from '../ui/chart.tsx';
import { Card, Choice, Field, Loaded } from '../ui/parts.tsx';
import { type Version, versionOptions } from './registry.ts';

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

export function ItemMapView({ name, versions }: { name: string; versions: Version[] }): ReactNode {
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
