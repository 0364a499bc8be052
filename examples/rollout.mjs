// Simulated shoppers try the demo's model against a bestseller list, and a rollout finds the better.
// Run `tunery demo` once, leave `tunery serve` running, and then run this.
import { setTimeout as sleep } from 'node:timers/promises';
import { fit, loadDataset, TuneryClient } from 'tunery';

const client = new TuneryClient();
const tuned = await client.mlflow.getModelVersionByAlias('demo', 'champion');
const data = await loadDataset(await client.downloadDataset(tuned.tags['tunery.dataset']));

// The shop starts out showing everybody its bestsellers, under an alias of this example's own.
const tracking = { server: client.url, register: 'demo', alias: 'shopfront' };
await fit(data, { algorithm: 'popularity', tracking });
let rollout = await client.rollouts.start({
  model: 'demo',
  alias: 'shopfront',
  challenger: tuned.version,
  share: 0.5,
  within: 2,
  auto: true,
});
console.log(`Watch it at ${client.url}/#/rollouts/${rollout.id}`);

const CRAVINGS = [
  ['Flour', 'Yeast', 'Butter', 'Sugar', 'Vanilla', 'Cocoa'],
  ['Coffee Beans', 'Coffee Filters', 'Biscotti', 'Green Tea', 'Chai'],
  ['Crisps', 'Dips', 'Prosecco', 'Cola', 'Popcorn', 'Pretzels'],
];

/** A visitor puts one thing in their cart, and is likelier to buy if the list has what goes with it.
 * @param {number} number */
async function visit(number) {
  const session = `visit ${rollout.id}.${number}`;
  const [first, ...wanted] = CRAVINGS[number % CRAVINGS.length];
  await client.events.send('demo', [{ session, item: `Everyday ${first}`, event: 'add_to_cart' }]);
  const { items, request } = await client.recommend('demo@shopfront', { session, n: 5 });
  const liked = items.find(({ item }) => wanted.some((good) => item.endsWith(good)));
  if (Math.random() < (liked ? 0.3 : 0.12))
    await client.events.send('demo', [
      { session, item: liked?.item ?? `Everyday ${first}`, request },
    ]);
}

for (let visits = 0; rollout.state === 'running';) {
  await Promise.all([sleep(2000), ...Array.from({ length: 100 }, () => visit(visits++))]);
  rollout = await client.rollouts.get(rollout.id);
  console.log(`${visits} visits. ${rollout.advice}`);
}
