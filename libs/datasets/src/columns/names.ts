import type { Role } from '../options.ts';

/** A header without case, accents, spaces or punctuation: `Order ID` is `orderid`. */
export function plainName(name: string): string {
  return name
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '');
}

const words = (text: string): string[] => text.trim().split(/\s+/);

function joined(nouns: string, endings: string): string[] {
  return words(nouns).flatMap((noun) => words(endings).map((ending) => noun + ending));
}

/** Names of an ID column, best first: any `customerid` beats a bare `user`. */
function idNames(nouns: string, others: string): string[] {
  return [
    ...joined(nouns, 'id ids no nr num number nummer code key uuid idx ref'),
    ...words(nouns).map((noun) => `id${noun}`),
    ...words(nouns),
    ...words(others),
  ];
}

const ITEMS = `item product sku stock article movie artist track song book anime game video film
  recipe business app content listing variant material goods prod artikel produkt produit producto`;
const LABELS = [
  ...joined(ITEMS, 'name title description desc label'),
  ...words('title description lineitemname label bezeichnung'),
];
/** Columns that hold several items in one cell. */
export const LIST_NAMES = [...joined(ITEMS, 's ids list codes'), 'basketitems', 'cartitems'];

/** The usual headers of each role, best first. `id`, `index` and `row` are never among them. */
const NAMES: Partial<Record<Role, string[]>> = {
  item: [
    ...idNames(ITEMS, 'asin parentasin isbn upc ean gtin barcode plu iid lineitemsku'),
    ...LIST_NAMES,
    ...LABELS.filter((name) => name !== 'label'),
  ],
  user: [
    ...idNames(
      `user customer client member visitor shopper buyer reviewer account household cust consumer
       subscriber player listener person kunde kunden cliente`,
      'uid username customername customeremail email',
    ),
  ],
  basket: idNames(
    `basket order invoice transaction receipt cart session ticket bill txn trans tx visit purchase
     playlist salesorder bestell bestellung rechnung rechnungs bon commande pedido`,
    'tid',
  ),
  time: [
    ...words('timestamp datetime'),
    ...joined(
      'event invoice order transaction purchase review sale sales visit trans txn unix unixreview',
      'timestamp datetime date time ts',
    ),
    ...words('date time ts createdat orderedat purchasedat tdat datum fecha zeit'),
  ],
  value: words(`rating ratings value quantity qty plays playcount weight score stars overall
    bookrating count clicks units lineitemquantity orderquantity menge anzahl amount spend`),
  utility: words('utility profit margin revenue linetotal sales'),
  price: words('unitprice price unitvalue unitprofit itemprice lineitemprice preis einzelpreis'),
  label: LABELS.filter((name) => name !== 'label'),
};

/** In this order, so that a column which fits two roles takes the first. */
export const DETECTED_ROLES = Object.keys(NAMES) as Role[];

/** How well a header fits a role: 0 is best, -1 not at all. */
export function nameRank(role: Role, name: string): number {
  // A unit or a RecBole type may follow the name: `Price (£)`, `user_id:token`.
  const bare = name.replace(/\s*[([].*[)\]]\s*$|:(token|float)(_seq)?$/, '');
  return NAMES[role]?.indexOf(plainName(bare)) ?? -1;
}

export function isRoleName(name: string): boolean {
  return name.length < 60 && DETECTED_ROLES.some((role) => nameRank(role, name) >= 0);
}

export function isRowNumberName(name: string): boolean {
  return /^(|id|index|idx|row|rowid|rownum|rownumber|no|nr|n|unnamed0|indexlevel0)$/.test(
    plainName(name),
  );
}
