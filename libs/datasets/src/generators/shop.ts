// A generated grocery shop, with structure for recommenders, miners and reports to find.
import { writeFile } from 'node:fs/promises';
import { InputError } from '@tunery/contracts';
import type { Dataset } from '../dataset.ts';
import { writeWhole } from '../files.ts';
import { readDataset } from '../read-dataset.ts';
import { type Generator, Random } from './generator.ts';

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
const DEPARTMENTS: Record<string, string> = {
  Baby: 'Household',
  Pets: 'Household',
  Cleaning: 'Household',
  Barbecue: 'Leisure',
  Fitness: 'Leisure',
  Party: 'Leisure',
};

const moment = (minute: number): string =>
  new Date(START + minute * 60_000).toISOString().slice(0, 19).replace('T', ' ');
const inRanges = (good = ''): string[] => RANGES.map((range) => `${range} ${good}`);
const GOODS = Object.entries(AISLES).map(([name, goods]) => ({ name, goods: goods.split(',') }));

/** Who buys the first product of a pair adds the second 70% of the time. */
const PAIRS = GOODS.flatMap(({ goods: [first, second] }) =>
  RANGES.map((range): [string, string] => [`${range} ${first}`, `${range} ${second}`]),
);

/** Each aisle has two goods at 20% off for 25 days, and they sell three times the units. */
const UNITS_FACTOR = 3;
const PROMOTIONS = GOODS.map(({ name, goods }, at) => ({
  promotion: `${name} offer`,
  items: goods.slice(2, 4).flatMap(inRanges),
  from: moment((63 + 21 * at) * 1440).slice(0, 10),
  to: moment((87 + 21 * at) * 1440).slice(0, 10),
}));

/** Each customer favours two aisles and one price range, and keeps to one store. */
function* orderLines(seed: number, customers: number): Iterable<object> {
  const random = new Random(seed);
  const prices = GOODS.map(({ goods }) => goods.map(() => 0.8 + 6 * random.next()));
  let order = 100_000;
  for (let customer = 1; customer <= customers; customer++) {
    const favourites = [random.below(GOODS.length, 1.3), random.below(GOODS.length)];
    const [usualRange, store] = [random.below(RANGES.length, 1.3), random.pick(STORES)];
    const minutes = Array.from(
      { length: 3 + random.below(6) },
      () => random.below(365) * 1440 + 480 + random.below(720),
    );
    for (const minute of minutes.sort((a, b) => a - b)) {
      const date = moment(minute);
      const bought = new Map<string, object>();
      const buy = (aisle: number, at: number, range: number): void => {
        const { name, goods } = GOODS[aisle]!;
        const product = `${RANGES[range]} ${goods[at]}`;
        if (bought.has(product)) return;
        const { promotion, items, from, to } = PROMOTIONS[aisle]!;
        const promoted = items.includes(product) && date >= from && date.slice(0, 10) <= to;
        const price = prices[aisle]![at]! * (1 + 0.4 * range) * (promoted ? 0.8 : 1);
        bought.set(product, {
          order_id: order,
          customer_id: `C${customer}`,
          product,
          category: name,
          quantity: (1 + random.below(3, 3)) * (promoted ? UNITS_FACTOR : 1),
          unit_price: Number(price.toFixed(2)),
          order_date: date,
          store,
          department: DEPARTMENTS[name] ?? 'Grocery',
          promotion: promoted ? promotion : null,
        });
        if (at === 0 && random.chance(0.7)) buy(aisle, 1, range);
      };
      order++;
      const mission = random.pick(favourites);
      for (let picks = 2 + random.below(5); picks > 0; picks--) {
        const range = random.chance(0.85) ? usualRange : random.below(RANGES.length);
        const aisle = random.chance(0.85) ? mission : random.below(GOODS.length);
        buy(aisle, random.below(10, 1.3), range);
      }
      yield* bought.values();
    }
  }
}

export const shop: Generator = {
  summary: 'A year of orders, with prices, a hierarchy, stores, promotions and planted pairs',
  unit: 'customers',
  size: 1500,
  columns: {
    order_id: 'integer',
    customer_id: 'text',
    product: 'text',
    category: 'text',
    quantity: 'integer',
    unit_price: 'number',
    order_date: 'text',
    store: 'text',
    department: 'text',
    promotion: 'text',
  },
  planted: { pairs: PAIRS, promotions: PROMOTIONS, unitsFactor: UNITS_FACTOR },
  rows: orderLines,
};

export interface ShopOptions {
  seed?: number;
  customers?: number;
}

export interface Shop {
  pairs: [string, string][];
  /** A row per order line, with a header. */
  toCsv(): string;
  save(path: string): Promise<void>;
  dataset(): Promise<Dataset>;
}

/** The shop in memory. */
export function generateShop({ seed = 0, customers = shop.size }: ShopOptions = {}): Shop {
  if (!Number.isInteger(customers) || customers < 1 || customers > 200_000) {
    throw new InputError(`A shop has from 1 to 200,000 customers, not ${customers}.`);
  }
  const lines = Array.from(orderLines(seed, customers), (row) => Object.values(row).join(','));
  const csv = `${Object.keys(shop.columns).join(',')}\n${lines.join('\n')}\n`;
  return {
    pairs: PAIRS,
    toCsv: () => csv,
    save: (path) => writeWhole(path, (draft) => writeFile(draft, csv)),
    dataset: () => readDataset(Buffer.from(csv)),
  };
}
