import { codeOf } from '@tunery/contracts';

/** Renews a lease every second until stopped, and signals when the server has withdrawn it. */
export class Heartbeat {
  private readonly withdrawn = new AbortController();
  private readonly timer: NodeJS.Timeout;
  readonly lost: AbortSignal = this.withdrawn.signal;

  constructor(renew: () => Promise<unknown>) {
    let busy = false;
    this.timer = setInterval(() => {
      if (busy) return;
      busy = true;
      void renew()
        .catch((error: unknown) => this.notice(error))
        .finally(() => (busy = false));
    }, 1000).unref();
  }

  /** An unreachable server may come back, so only a refusal counts as a loss. */
  notice(error: unknown): void {
    if (codeOf(error) !== 'CONFLICT' && codeOf(error) !== 'NOT_FOUND') return;
    this.stop();
    this.withdrawn.abort(error);
  }

  stop(): void {
    clearInterval(this.timer);
  }
}
