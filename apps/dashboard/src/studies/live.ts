import type { StudyEvent, StudyView, TrialRecord } from '@tunery/contracts';
import { useEffect, useState } from 'react';
import { esc, get, OWN, V1 } from '../api.ts';

export function useLiveStudy(name: string): { live?: StudyEvent; error?: Error } {
  const [state, setState] = useState<{ live?: StudyEvent; error?: Error }>({});
  useEffect(() => {
    const byNumber: TrialRecord[] = [];
    let trials: TrialRecord[] = [];
    const source = new EventSource(`${OWN}/studies/${esc(name)}/events`);
    const fail = (error: Error): void => setState(({ live }) => ({ live, error }));
    source.onmessage = ({ data }: MessageEvent<string>) => {
      const event = JSON.parse(data) as StudyEvent;
      for (const trial of event.trials) byNumber[trial.number] = trial;
      if (event.trials.length > 0) trials = byNumber.filter(Boolean);
      setState({ live: { ...event, trials } });
    };
    // A stream does not say why it failed, but a plain request does.
    source.onerror = () => {
      if (source.readyState !== source.CLOSED)
        fail(new Error('The connection broke. Trying again…'));
      else
        get(`${V1}/studies/${esc(name)}`).then(
          () => fail(new Error('Updates stopped. Reload the page.')),
          fail,
        );
    };
    return () => source.close();
  }, [name]);
  return state;
}

export const valueOf = (trial: TrialRecord): number => trial.values?.[0] ?? NaN;
export const familyOf = (trial: TrialRecord): string => String(trial.params.algorithm ?? 'trials');
export const signOf = (study: StudyView, objective = 0): number =>
  study.settings.directions[objective] === 'maximize' ? 1 : -1;
export const isFeasible = (trial: TrialRecord): boolean =>
  Object.values(trial.constraints).every((excess) => excess <= 0);

export function objectiveName({ plan, settings }: StudyView, objective = 0): string {
  return (
    plan?.metrics[objective] ?? (settings.directions.length > 1 ? `value ${objective}` : 'value')
  );
}

/** The complete trials, best first; those that break a constraint come last. */
export function ranked({ study, trials }: StudyEvent): TrialRecord[] {
  return trials
    .filter((trial) => trial.state === 'complete' && Number.isFinite(valueOf(trial)))
    .sort(
      (a, b) =>
        Number(isFeasible(b)) - Number(isFeasible(a)) || signOf(study) * (valueOf(b) - valueOf(a)),
    );
}

export function grouped<T>(rows: T[], keyOf: (row: T) => string): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.get(key)?.push(row)) groups.set(key, [row]);
  }
  return [...groups];
}
