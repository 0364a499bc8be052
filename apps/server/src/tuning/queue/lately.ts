/** Reads at most once a second, however many workers and watchers ask. */
export function lately<T>(read: () => Promise<T>): () => Promise<T> {
  let last: { at: number; value: Promise<T> } | undefined;
  return () => {
    if (!last || performance.now() - last.at > 1000)
      last = { at: performance.now(), value: read() };
    return last.value;
  };
}
