import type { HookView } from '@tunery/contracts';
import type { Caller } from '../../platform/access/caller.ts';

/** Long enough to be a key, as the last part of a chat service's webhook is. */
const KEY_LIKE = /[\w-]{16,}/g;

/** For callers who may not change hooks: a webhook's URL is often its own password. */
export function shownTo(caller: Caller | undefined, hook: HookView): HookView {
  if (hook.action.type !== 'webhook' || caller?.role === 'admin' || caller?.role === 'writer')
    return hook;
  const { origin, pathname, search } = new URL(hook.action.url);
  const query = search.replace(/([?&](?:[^&=]*=)?)[^&]*/g, '$1***');
  return {
    ...hook,
    action: { ...hook.action, url: origin + pathname.replace(KEY_LIKE, '***') + query },
  };
}
