import autocannon from 'autocannon';

/** The latency of `recommend` for these users, asked one at a time.
 * @param {string} url @param {string} model @param {string[]} users */
export async function latencyOf(url, model, users) {
  const options = {
    url: `${url}/api/v1/models/${model}/recommend`,
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    connections: 1,
    timeout: 120,
    requests: users.map((user) => ({ body: JSON.stringify({ user }) })),
  };
  await autocannon({ ...options, amount: 200 });
  const { latency, non2xx, errors } = await autocannon({ ...options, duration: 8 });
  if (non2xx + errors > 0) throw new Error(`${non2xx + errors} requests failed.`);
  return { mean: latency.mean, p99: latency.p99 };
}
