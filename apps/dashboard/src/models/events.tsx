import type { Erased, JobView, RefreshResult, Verdict } from '@tunery/contracts';
import type { ReactNode } from 'react';
import { esc, get, resultOf, send, useAction, V1 } from '../api.ts';
import { show, when } from '../format.ts';
import { Card, Choice, Field, Form, Problem, type Values } from '../ui/parts.tsx';
import type { RegisteredModel } from './registry.ts';

/** Refreshing a model on its events, and erasing a user from them. */
export function Events({
  model: { name, aliases = [] },
  lastAt,
}: {
  model: RegisteredModel;
  lastAt: number | null | undefined;
}): ReactNode {
  const path = `${V1}/models/${esc(name)}`;
  const refresh = useAction(async ({ next }: Values) => {
    const request = next ? Object.fromEntries([next.split(' ')]) : {};
    const made = await resultOf<RefreshResult>(await send<JobView>(`${path}/refresh`, request));
    const verdict =
      made.gateJob && (await resultOf<Verdict>(await get<JobView>(`${V1}/jobs/${made.gateJob}`)));
    return `Version ${made.version} is version ${made.from} with ${show(made.events)} newer events. ${verdict ? verdict.reason : ''}`;
  });
  const erase = useAction(async (user: string) => {
    const { events, impressions } = await send<Erased>(`${path}/users/${esc(user)}`, {}, 'DELETE');
    return `${user} is now a stranger. Events erased: ${show(events)}. Impressions erased: ${show(impressions)}.`;
  });
  const endings = aliases.flatMap(({ alias }): [string, string][] => [
    [`promote ${alias}`, `promote it to @${alias}`],
    [`rollout ${alias}`, `roll it out on @${alias}`],
  ]);
  const note = lastAt
    ? `The latest arrived on ${when(lastAt)}. Each answer uses its user's events; a refresh learns from everybody's.`
    : `None has arrived. Post them to ${path}/events, and the next answer uses them.`;
  return (
    <Card title="Events" note={note}>
      <div className="row">
        <Form onSubmit={refresh.mutate}>
          <Choice
            label="After a refit"
            name="next"
            options={[['', 'only register it'], ...endings]}
          />
          <button disabled={refresh.isPending}>
            {refresh.isPending ? 'Refitting…' : 'Refresh'}
          </button>
        </Form>
        <Form
          onSubmit={({ user = '' }) =>
            confirm(`Erase the events, impressions and history of ${user}? It cannot be undone.`) &&
            erase.mutate(user)
          }
        >
          <Field label="User to erase" name="user" required />
          <button disabled={erase.isPending}>Erase</button>
        </Form>
      </div>
      <Problem error={refresh.error ?? erase.error} />
      {[refresh.data, erase.data].map(
        (outcome) =>
          outcome && (
            <p key={outcome} className="notice" role="status">
              {outcome}
            </p>
          ),
      )}
    </Card>
  );
}
