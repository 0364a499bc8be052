import { setTimeout as sleep } from 'node:timers/promises';
import type { TuneryClient } from '@tunery/client';
import type { DeliveryView } from '@tunery/contracts';
import type { Context } from './context.ts';

/** Returns a function that waits until each delivery made since this call has been tried once. */
export async function watchDeliveries(
  context: Context,
  client: TuneryClient,
  model?: string,
): Promise<() => Promise<DeliveryView[]>> {
  const { deployments } = client;
  const before = (await deployments.listDeliveries({ model }))[0]?.id ?? 0;
  return async () => {
    for (;;) {
      const all = (await deployments.listDeliveries({ model })).toReversed();
      const fresh = all.filter(({ id }) => id > before);
      const off = (await deployments.listHooks())
        .filter(({ active }) => !active)
        .map(({ name }) => name);
      // One that waits out a failure holds up those behind it, perhaps for hours.
      const heldUp = ({ hook }: DeliveryView): boolean =>
        off.includes(hook) ||
        all.some((one) => one.hook === hook && one.state === 'pending' && one.tries.length > 0);
      const waiting = fresh.filter((one) => one.state === 'pending' && !heldUp(one));
      if (waiting.length === 0 || context.call.signal.aborted) {
        for (const { hook, state, tries } of fresh) {
          const more = state === 'pending' ? ' It will be tried while the server runs.' : '';
          context.note(`Hook ${hook}: ${state}. ${tries.at(-1)?.note ?? ''}${more}`);
        }
        return fresh;
      }
      context.progress.show({
        stage: 'deploying',
        done: fresh.length - waiting.length,
        total: fresh.length,
      });
      await sleep(100);
    }
  };
}
