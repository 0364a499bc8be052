/** Waits for `work`, but no longer than `ms`. The work itself goes on. */
export async function within(ms: number, work: Promise<unknown> | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise((resolve) => (timer = setTimeout(resolve, Math.min(ms, 2 ** 31 - 1))));
  await Promise.race([work, late]).finally(() => clearTimeout(timer));
}
