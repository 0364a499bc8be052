import type { Model } from '@tunery/algorithms';
import { codeOf, cutoffOf, newerEventsOf, type UserHistory } from '@tunery/contracts';
import type { Context } from './context.ts';
import type { OpenedModel } from './open-model.ts';
import { counted } from './terminal/format.ts';

type Subject = Pick<Parameters<Model['recommend']>[0], 'user' | 'events'>;

/** A user as a server would see them: with the events since a registered version, or erased. */
export async function subjectFor(
  context: Context,
  { model, version }: OpenedModel,
  user: string | undefined,
): Promise<Subject> {
  if (!version || !user) return { user };
  const path = `/api/v1/models/${encodeURIComponent(version.name)}/recent`;
  const { transport } = await context.client();
  const history = await transport
    .json<UserHistory>('GET', path, { query: { user } })
    .catch((error: unknown) => {
      // A plain MLflow server has no events.
      if (codeOf(error) !== 'NOT_FOUND') throw error;
    });
  if (!history) return { user };
  const { until } = model.provenance;
  const cutoff = cutoffOf(version, history.stream, until);
  const events = newerEventsOf(history.events, cutoff, until);
  if (events.length > 0) context.note(`With ${counted(events.length, 'newer event')} of ${user}.`);
  if (history.erasedAt > cutoff.erased) return { events };
  return events.length > 0 ? { user, events } : { user };
}
