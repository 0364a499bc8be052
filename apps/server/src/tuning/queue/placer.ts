import { Injectable } from '@nestjs/common';
import { type DatasetView, memoryPerJob, type Placement } from '@tunery/contracts';
import { Settings } from '../../platform/settings.ts';
import { FleetService } from './fleet.service.ts';

/** What is known of a piece of work before it runs. */
export interface Work {
  dataset: DatasetView | undefined;
  /** The settings that it will fit, as far as they are known. */
  settings: { algorithm?: unknown; params?: unknown }[];
}

/** A worker holds a dataset as it came, opened, and cut into folds. */
const DATASET_COPIES = 3;
/** A fit refuses to start on more than this share of the machine's memory. */
const USABLE = 0.8;

async function bytesOf({ dataset, settings }: Work): Promise<number> {
  if (!dataset) return 0;
  const { getAlgorithm, parseParams } = await import('@tunery/algorithms');
  const { rows, users, items } = dataset;
  const fitting = settings.map(({ algorithm, params }) => {
    try {
      const parsed = parseParams(String(algorithm), params as Record<string, unknown>);
      const shape = { rows, users, items, baskets: users, has: [] };
      return getAlgorithm(String(algorithm)).estimate(shape, parsed).bytes;
    } catch {
      // The worker says what is wrong with a setting.
      return 0;
    }
  });
  return (DATASET_COPIES * dataset.bytes + Math.max(0, ...fitting)) / USABLE;
}

/** Adds to the needs that a caller stated those that the work shows. */
@Injectable()
export class Placer {
  constructor(
    private readonly fleet: FleetService,
    private readonly settings: Settings,
  ) {}

  async place({ priority, needs = {}, device }: Placement, work: Work): Promise<Placement> {
    // No better worker will join a server that lasts for one command, so its own should try.
    if (this.settings.transient) return { priority, device, needs: undefined };
    const gpu = needs.gpu || device === 'gpu' || undefined;
    return {
      priority,
      device,
      needs: { ...needs, gpu, memoryGb: needs.memoryGb ?? (await this.memoryGb(work)) },
    };
  }

  /** An estimate never rules out every worker: the roomiest may manage, or else says why not. */
  private async memoryGb(work: Work): Promise<number | undefined> {
    const wanted = Math.ceil((await bytesOf(work)) / 1e9);
    if (wanted <= 1) return undefined;
    const offers = (await this.fleet.workers()).map(memoryPerJob);
    const most = offers.length > 0 ? Math.floor(Math.max(...offers) / 1e9) : Infinity;
    return Math.min(wanted, most) || undefined;
  }
}
