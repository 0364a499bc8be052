// One model's control room: what is live, what could be, and what has been done about it.
import type { ModelActivity } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, OWN, useGet } from '../api.ts';
import { show } from '../format.ts';
import { percent } from '../rollouts/lift.ts';
import { adviceOf } from '../rollouts/rollout.tsx';
import { RolloutTable, useRollouts } from '../rollouts/rollouts.tsx';
import { StartRollout } from '../rollouts/start-rollout.tsx';
import { href } from '../route.ts';
import { Card, Stat } from '../ui/parts.tsx';
import { AliasHistory, Deploy } from './deploy.tsx';
import { Events } from './events.tsx';
import { Deliveries } from './hooks.tsx';
import { ownTag, type RegisteredModel, type Version } from './registry.ts';
import { Versions } from './versions.tsx';

export function Overview(props: { model: RegisteredModel; versions: Version[] }): ReactNode {
  const { model, versions } = props;
  const { name, aliases = [] } = model;
  const activity = useGet<ModelActivity>(`${OWN}/models/${esc(name)}/activity`, 2000).data;
  const running = useRollouts(name).data?.rollouts.filter(({ state }) => state === 'running') ?? [];
  const traffic = activity?.traffic ?? {};
  const total = (key: 'requests' | 'fallbacks'): number =>
    Object.values(traffic).reduce((sum, one) => sum + one[key], 0);
  return (
    <>
      <div className="stats">
        {aliases.length === 0 && (
          <Stat name="Live" value="Nothing" note="Promote a version below." />
        )}
        {aliases.map(({ alias, version }) => {
          const holder = versions.find((one) => one.version === version);
          const trial = running.find((rollout) => rollout.alias === alias);
          const note = trial
            ? `v${trial.challenger.version} has ${percent(trial.share)} of its users`
            : holder && ownTag(holder, 'algorithm');
          return <Stat key={alias} name={`Live as @${alias}`} value={`v${version}`} note={note} />;
        })}
        <Stat
          name="Requests"
          value={show(total('requests'))}
          note="to this server, since it started"
        />
        <Stat
          name="Fallbacks"
          value={total('requests') > 0 ? percent(total('fallbacks') / total('requests')) : '–'}
          note="got only popular items"
        />
      </div>
      {running.map((rollout) => (
        <p key={rollout.id} className="notice">
          <a href={href(['rollouts', rollout.id])}>On @{rollout.alias}</a>: {adviceOf(rollout)}
        </p>
      ))}
      <Versions {...props} traffic={traffic} />
      <Deploy {...props} />
      <Card
        title="Rollouts"
        note="Try a version on some of an alias's users before it takes them all."
      >
        <StartRollout {...props} />
        <RolloutTable
          model={name}
          empty="None yet. A rollout needs an alias and a second version."
        />
      </Card>
      <Events model={model} lastAt={activity?.lastEventAt} />
      <AliasHistory name={name} />
      <Deliveries model={name} />
    </>
  );
}
