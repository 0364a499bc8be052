// A generated grocery shop, with structure for recommenders and miners to find.
import { writeFile } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import type { Dataset } from './dataset.ts';
import { writeWhole } from './files.ts';
import { readDataset } from './read-dataset.ts';

const AISLES: Record<string, string> = {
  Breakfast: 'Oats,Granola,Honey,Yogurt,Blueberries,Bananas,Almond Milk,Muesli,Maple Syrup,Bagels',
  Italian:
    'Spaghetti,Passata,Parmesan,Basil,Olive Oil,Mozzarella,Pesto,Gnocchi,Risotto Rice,Olives',
  Mexican: 'Tortillas,Salsa,Avocados,Black Beans,Limes,Jalapenos,Nachos,Sour Cream,Chipotle,Corn',
  Asian: 'Noodles,Soy Sauce,Tofu,Ginger,Jasmine Rice,Miso,Pak Choi,Sesame Oil,Nori,Coconut Milk',
  Baking: 'Flour,Yeast,Butter,Sugar,Vanilla,Cocoa,Eggs,Baking Powder,Cinnamon,Walnuts',
  Barbecue: 'Burgers,Buns,Ketchup,Charcoal,Sausages,Mustard,Coleslaw,Ribs,Pickles,Lager',
  Coffee:
    'Coffee Beans,Coffee Filters,Milk,Biscotti,Green Tea,Chai,Oat Milk,Shortbread,Decaf,Cream',
  Baby: 'Nappies,Wipes,Formula,Baby Rice,Fruit Puree,Rusks,Baby Lotion,Bibs,Teethers,Baby Soap',
  Pets: 'Dog Food,Dog Treats,Cat Food,Cat Litter,Chew Toys,Bird Seed,Pet Shampoo,Catnip,Hay,Collars',
  Fitness: 'Whey,Protein Bars,Peanut Butter,Chicken,Quinoa,Spinach,Tuna,Almonds,Kefir,Broccoli',
  Party: 'Crisps,Dips,Prosecco,Cola,Popcorn,Pretzels,Ice,Tonic,Gin,Napkins',
  Cleaning: 'Detergent,Softener,Sponges,Bleach,Bin Bags,Dish Soap,Gloves,Polish,Cloths,Descaler',
};
const RANGES = ['Everyday', 'Organic', 'Finest'];
const STORES = ['North', 'South', 'Online'];
const START = Date.UTC(2024, 0, 1);
const COLUMNS = 'order_id,customer_id,product,category,quantity,unit_price,order_date,store';

export interface ShopOptions {
  seed?: number;
  customers?: number;
}

export interface Shop {
  /** Who buys the first product of a pair adds the second 70% of the time. */
  pairs: [string, string][];
  /** A row per order line, with a header. */
  toCsv(): string;
  save(path: string): Promise<void>;
  dataset(): Promise<Dataset>;
}

/** Mulberry32: uniform in [0, 1). */
function generator(seed: number): () => number {
  let state = seed | 0;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

/** Each customer favours two aisles and one price range; each aisle has a planted pair. */
export function generateShop({ seed = 0, customers = 1500 }: ShopOptions = {}): Shop {
  if (!Number.isInteger(customers) || customers < 1 || customers > 200_000) {
    throw new InputError(`A shop has from 1 to 200,000 customers, not ${customers}.`);
  }
  const random = generator(seed);
  const below = (count: number, skew = 1): number => Math.floor(random() ** skew * count);
  const aisles = Object.entries(AISLES).map(([name, goods]) => ({
    name,
    goods: goods.split(',').map((good) => ({ good, price: 0.8 + 6 * random() })),
  }));
  const lines = [COLUMNS];
  let order = 100_000;
  for (let customer = 1; customer <= customers; customer++) {
    const favourites = [below(aisles.length, 1.3), below(aisles.length)];
    const [usualRange, store] = [below(RANGES.length, 1.3), STORES[below(STORES.length)]];
    const minutes = Array.from(
      { length: 3 + below(6) },
      () => below(365) * 1440 + 480 + below(720),
    );
    for (const minute of minutes.sort((a, b) => a - b)) {
      const date = new Date(START + minute * 60_000).toISOString().slice(0, 19).replace('T', ' ');
      const bought = new Set<string>();
      const buy = (aisle: number, at: number, range: number): void => {
        const { good, price } = aisles[aisle]?.goods[at] ?? { good: '', price: 0 };
        const product = `${RANGES[range]} ${good}`;
        if (bought.has(product)) return;
        bought.add(product);
        const cost = (price * (1 + 0.4 * range)).toFixed(2);
        const cells = [order, `C${customer}`, product, aisles[aisle]?.name, 1 + below(3, 3), cost];
        lines.push([...cells, date, store].join(','));
        if (at === 0 && random() < 0.7) buy(aisle, 1, range);
      };
      order++;
      const mission = favourites[below(2)] ?? 0;
      for (let picks = 2 + below(5); picks > 0; picks--) {
        const range = random() < 0.85 ? usualRange : below(RANGES.length);
        buy(random() < 0.85 ? mission : below(aisles.length), below(10, 1.3), range);
      }
    }
  }
  const csv = `${lines.join('\n')}\n`;
  return {
    pairs: aisles.flatMap(({ goods: [first, second] }) =>
      RANGES.map((range): [string, string] => [
        `${range} ${first?.good}`,
        `${range} ${second?.good}`,
      ]),
    ),
    toCsv: () => csv,
    save: (path) => writeWhole(path, (draft) => writeFile(draft, csv)),
    dataset: () => readDataset(Buffer.from(csv)),
  };
}
