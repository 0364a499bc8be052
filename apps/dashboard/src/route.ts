// The address lives after the #, as in the links that MLflow's clients print.
import { useSyncExternalStore } from 'react';

function subscribe(changed: () => void): () => void {
  addEventListener('hashchange', changed);
  return () => removeEventListener('hashchange', changed);
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

export function useRoute(): { parts: string[]; query: URLSearchParams } {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  const [path = '', ...rest] = hash.slice(1).split('?');
  return {
    parts: path.split('/').filter(Boolean).map(decode),
    query: new URLSearchParams(rest.join('?')),
  };
}

export function href(parts: (string | number)[], query?: Record<string, string>): string {
  const path = `#/${parts.map(encodeURIComponent).join('/')}`;
  return query ? `${path}?${new URLSearchParams(query)}` : path;
}

export function go(parts: string[], query?: Record<string, string>): void {
  location.hash = href(parts, query);
}

/** A piece of a view's state, kept in its URL. */
export function useParam(name: string, fallback = ''): [string, (value: string) => void] {
  const { query } = useRoute();
  const set = (value: string): void => {
    const [path, ...rest] = location.hash.split('?');
    const next = new URLSearchParams(rest.join('?'));
    if (value === fallback) next.delete(name);
    else next.set(name, value);
    history.replaceState(null, '', `${path}${next.size > 0 ? `?${next}` : ''}`);
    // At once, or a controlled input would lose its caret.
    dispatchEvent(new HashChangeEvent('hashchange'));
  };
  return [query.get(name) ?? fallback, set];
}
