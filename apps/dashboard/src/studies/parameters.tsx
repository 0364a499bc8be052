import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { StudyEvent } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, get, V1 } from '../api.ts';
import { useParam } from '../route.ts';
import { Chart } from '../ui/chart.tsx';
import { Card, Choice, Empty, Loaded } from '../ui/parts.tsx';
import { familyOf, grouped, objectiveName, ranked, signOf, valueOf } from './live.ts';
import { contour, importance, parallel, slice } from './parameter-plots.ts';

export function Parameters({ live }: { live: StudyEvent }): ReactNode {
  const { study } = live;
  const [wanted, setFamily] = useParam('family');
  const [xWanted, setX] = useParam('x');
  const [yWanted, setY] = useParam('y');
  const shares = useQuery({
    // While it runs, again after every tenth trial.
    queryKey: ['importance', study.name, study.state, Math.floor(study.counts.complete / 10)],
    queryFn: () =>
      get<{ importance: Record<string, number> }>(`${V1}/studies/${esc(study.name)}/importance`),
    placeholderData: keepPreviousData,
  });
  const pruned = live.trials.filter(
    (trial) => trial.state === 'pruned' && Number.isFinite(valueOf(trial)),
  );
  const families = grouped([...ranked(live), ...pruned], familyOf);
  const [family, trials = []] = families.find(([name]) => name === wanted) ?? families[0] ?? [];
  const space = new Map(trials.flatMap((trial) => Object.entries(trial.distributions)));
  for (const name of space.keys()) {
    if (new Set(trials.map(({ params }) => params[name])).size < 2) space.delete(name);
  }
  const sample = { trials, space, objective: objectiveName(study), minimize: signOf(study) < 0 };
  const names = [...space.keys()];
  const x = names.includes(xWanted) ? xWanted : names[0];
  const others = names.filter((name) => name !== x);
  const y = others.includes(yWanted) ? yWanted : others[0];
  const none = <Empty>No parameter has been tried at two values yet.</Empty>;
  const together = x && y && trials.some(({ params }) => x in params && y in params);
  return (
    <>
      <Card
        title="Parallel coordinates"
        note="Drag along an axis to pick out trials. Pruned trials are drawn at their estimate."
        actions={
          families.length > 1 && (
            <Choice
              label="Algorithm"
              options={families.map(([name]) => name)}
              value={family}
              onChange={setFamily}
            />
          )
        }
      >
        {x ? <Chart label="Parallel coordinates" option={parallel(sample)} /> : none}
      </Card>
      <div className="grid">
        <Card title="Importance" note="The ten that matter most, over the whole study.">
          <Loaded query={shares}>
            {(found) =>
              Object.keys(found.importance).length > 0 ? (
                <Chart label="Parameter importance" option={importance(found.importance)} />
              ) : (
                <Empty>Too few trials to tell.</Empty>
              )
            }
          </Loaded>
        </Card>
        <Card
          title="Contour"
          actions={
            y && (
              <>
                <Choice label="Across" options={names} value={x} onChange={setX} />
                <Choice label="Up" options={others} value={y} onChange={setY} />
              </>
            )
          }
        >
          {together ? (
            <Chart label={`Contour of ${x} and ${y}`} option={contour(sample, x, y)} />
          ) : (
            <Empty>This needs two parameters that were searched together.</Empty>
          )}
        </Card>
        {names.map((name) => (
          <Card key={name} title={`Slice: ${name}`}>
            <Chart
              label={`${sample.objective} by ${name}`}
              height={220}
              option={slice(sample, name)}
            />
          </Card>
        ))}
      </div>
    </>
  );
}
