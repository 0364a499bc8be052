import { Injectable, type OnApplicationShutdown } from '@nestjs/common';
import { connectionFault, queueOf, UnavailableError, within } from '@tunery/contracts';
import { MonitoringService } from '../../platform/monitoring/monitoring.service.ts';
import { Settings } from '../../platform/settings.ts';
import { CLOSE_MS, openProducer, type Producer } from './bull.ts';
import { lately } from './lately.ts';

/** A queue that takes longer than this to answer counts as down. */
const PATIENCE_MS = 3000;

/** Whether work can be handed to the workers at all. */
@Injectable()
export class QueueHealth implements OnApplicationShutdown {
  private producer: Promise<Producer> | undefined;

  /** Why the queue cannot be used, if it cannot. */
  readonly fault = lately(async (): Promise<string | undefined> => {
    const probe = (this.producer ??= openProducer(this.settings, queueOf())).then((producer) =>
      producer.isPaused(),
    );
    let cause: string | undefined = 'it does not answer';
    await within(
      PATIENCE_MS,
      probe.then(
        () => (cause = undefined),
        (error: unknown) => (cause = connectionFault(error)),
      ),
    );
    if (!cause) return undefined;
    void this.onApplicationShutdown();
    return `Cannot reach the queue: ${cause}.`;
  });

  constructor(
    private readonly settings: Settings,
    monitoring: MonitoringService,
  ) {
    monitoring.addCondition(async () => {
      const fault = await this.fault();
      if (fault) throw new UnavailableError(fault);
    });
  }

  async onApplicationShutdown(): Promise<void> {
    const closed = this.producer?.then((producer) => producer.close());
    this.producer = undefined;
    await within(CLOSE_MS, closed).catch(() => {});
  }
}
