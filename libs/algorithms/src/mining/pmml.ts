// A PMML 4.4 association model.
import type { CallOptions } from '@tunery/contracts';
import { labelled, type Results, xmlText } from './results.ts';
import type { Itemset, Rule } from './rows.ts';

/** Two passes: the items and itemsets must be declared, and counted, before the rules. */
export async function* pmml(
  results: Results<Rule | Itemset>,
  call: CallOptions,
): AsyncGenerator<string> {
  const items = new Map<string, { id: number; label: string | undefined }>();
  const sets = new Map<string, { id: number; support: number }>();
  const keyOf = (set: string[]): string => set.map((item) => items.get(item)?.id).join();
  const declare = (set: string[], support: number): void => {
    if (!sets.has(keyOf(set))) sets.set(keyOf(set), { id: sets.size + 1, support });
  };
  let [support, confidence, rules] = [1, 1, 0];
  for await (const batch of results.batches(Infinity, call)) {
    for (const row of batch) {
      for (const [item, label] of labelled(row)) {
        if (!items.has(item)) items.set(item, { id: items.size + 1, label });
      }
      support = Math.min(support, row.support);
      if ('items' in row) declare(row.items, row.support);
      else {
        declare(row.antecedent, row.coverage);
        declare(row.consequent, row.consequentSupport);
        [confidence, rules] = [Math.min(confidence, row.confidence), rules + 1];
      }
    }
  }
  yield `<?xml version="1.0" encoding="UTF-8"?>
<PMML xmlns="http://www.dmg.org/PMML-4_4" version="4.4">
<Header><Application name="Tunery"/></Header>
<DataDictionary numberOfFields="2">
<DataField name="transaction" optype="categorical" dataType="string"/>
<DataField name="item" optype="categorical" dataType="string"/>
</DataDictionary>
<AssociationModel functionName="associationRules" numberOfTransactions="${results.transactions}" minimumSupport="${support}" minimumConfidence="${confidence}" numberOfItems="${items.size}" numberOfItemsets="${sets.size}" numberOfRules="${rules}">
<MiningSchema>
<MiningField name="transaction" usageType="group"/>
<MiningField name="item" usageType="active"/>
</MiningSchema>
`;
  for (const [item, { id, label }] of items) {
    const mapped = label ? ` mappedValue="${xmlText(label)}"` : '';
    yield `<Item id="${id}" value="${xmlText(item)}"${mapped}/>\n`;
  }
  for (const [key, set] of sets) {
    const refs = key.split(',').map((id) => `<ItemRef itemRef="${id}"/>`);
    yield `<Itemset id="${set.id}" support="${set.support}" numberOfItems="${refs.length}">${refs.join('')}</Itemset>\n`;
  }
  let id = 0;
  const element = (rule: Rule): string =>
    `<AssociationRule id="${++id}" antecedent="${sets.get(keyOf(rule.antecedent))?.id}" consequent="${sets.get(keyOf(rule.consequent))?.id}" support="${rule.support}" confidence="${rule.confidence}" lift="${rule.lift}" leverage="${rule.leverage}"/>\n`;
  for await (const batch of results.batches(rules, call)) {
    yield (batch as Rule[]).map(element).join('');
  }
  yield '</AssociationModel>\n</PMML>\n';
}
