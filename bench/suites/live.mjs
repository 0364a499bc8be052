// What events gain, and what they and rollouts cost. BENCH_PART picks parts, joined by commas.
import { catalogRates, eventRates, ingestion, rolloutRates } from '../live/rates.mjs';
import { replay } from '../live/replay.mjs';
import { showing } from '../live/showing.mjs';

const PARTS = {
  replay,
  ingestion,
  events: eventRates,
  catalog: catalogRates,
  rollout: rolloutRates,
  showing,
};

export async function* run() {
  const wanted = process.env.BENCH_PART?.split(',');
  for (const [name, part] of Object.entries(PARTS))
    if (wanted?.includes(name) ?? true) yield* part();
}
