import { readFileSync, writeFileSync } from 'node:fs';
import { fit } from '@tunery/algorithms';
import { nativeCall } from '@tunery/datasets';
import { crossValidate, Folds, holdOut } from '@tunery/evaluation';
import { cacheFile } from './support.mjs';

/** @param {string[]} ids @returns {Map<string, number>} */
const numbered = (ids) => new Map(ids.map((id, code) => [id, code]));

/** Writes the folds and test part of a default study, for the peers, in one numbering.
 * @param {import('tunery').Dataset} data @param {number} seed */
export async function shareFolds(data, seed) {
  const [users, items] = [numbered(data.table.userIds()), numbered(data.table.itemIds())];
  const held = await holdOut(data, { seed });
  const folds = await Folds.create(held.train, { seed });
  let files = 0;
  /** @param {Uint32Array} codes @returns {string} */
  const write = (codes) => {
    const path = cacheFile(`headline-${files++}.u32`);
    writeFileSync(path, codes);
    return path;
  };
  /** @param {import('tunery').Dataset['table']} table @returns {string} */
  const pairs = (table) => {
    const { user, item } = table.columns();
    const codes = new Uint32Array(2 * item.codes.length);
    codes.set(user.codes.map((code) => users.get(user.names[code])));
    codes.set(
      item.codes.map((code) => items.get(item.names[code])),
      item.codes.length,
    );
    return write(codes);
  };
  const shared = {
    shape: [users.size, items.size],
    test: [pairs(held.train.table), pairs(held.test().table)],
    folds: [],
  };
  for (let fold = 0; fold < folds.count; fold++) {
    const train = await nativeCall({}, (job) => folds.native.trainTable(job, fold));
    shared.folds.push([pairs(train), pairs(folds.native.testTable(fold))]);
  }

  /** Writes a setting's top-10 lists, and scores them on the test part. @param {import('@tunery/algorithms').Setting} setting */
  const listsOf = async (setting) => {
    const lists = new Uint32Array(10 * users.size);
    const model = await fit(held.train, { ...setting, seed });
    for await (const batch of model.recommendAll({ n: 10 })) {
      for (const list of batch)
        lists.set(
          list.items.map(({ item }) => items.get(item)),
          10 * users.get(list.user),
        );
    }
    const { metrics } = await crossValidate(held.train, { ...setting, seed, test: held.test() });
    return { lists: write(lists), score: metrics['ndcg@10'] };
  };
  // The same two parts as files, for the whole command.
  const [train, test] = shared.test.map((path) => {
    const codes = new Uint32Array(new Uint8Array(readFileSync(path)).buffer);
    const count = codes.length / 2;
    const rows = Array.from({ length: count }, (_, at) => `${codes[at]},${codes[count + at]}\n`);
    writeFileSync(`${path}.csv`, `user_id,item_id\n${rows.join('')}`);
    return `${path}.csv`;
  });
  return { shared, listsOf, files: [train, '--test', test] };
}
