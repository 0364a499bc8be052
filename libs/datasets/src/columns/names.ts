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
      `uid username customername customeremail email customeruserid billingemail buyeremail emailaddress
       userpseudoid anonymousid`,
    ),
  ],
  basket: idNames(
    `basket order invoice transaction receipt cart session ticket bill txn trans tx visit purchase
     playlist salesorder bestell bestellung rechnung rechnungs bon commande pedido`,
    'tid usersession gasessionid',
  ),
  time: [
    ...words('timestamp datetime'),
    ...joined(
      'event invoice order transaction purchase unixreview review sale sales visit trans txn unix',
      'timestamp datetime date time ts',
    ),
    ...words('date time ts createdat orderedat purchasedat datecreated tdat datum fecha zeit'),
  ],
  value: words(`rating ratings value quantity qty plays playcount weight score stars overall
    bookrating starrating count clicks units lineitemquantity orderquantity qtyordered productqty
    quantityordered quantitypurchased menge anzahl amount spend`),
  utility: words('utility profit margin revenue linetotal sales'),
  price: words(
    'unitprice price unitvalue unitprofit itemprice lineitemprice itemcost preis einzelpreis',
  ),
  label: LABELS.filter((name) => name !== 'label'),
};

/** In this order, so that a column which fits two roles takes the first. */
export const DETECTED_ROLES = Object.keys(NAMES) as Role[];

/** Where trackers nest an event's own fields: `properties.product_id`. */
const NESTING =
  /^(properties|ecommerce|payload|data|params|items?|products|line_?items)\.(?=.{3})/i;

/** A plain name without the unit or RecBole type that may follow: `Price (£)`, `user_id:token`. */
export function bareName(name: string): string {
  return plainName(name.replace(/\s*[([].*[)\]]\s*$|:(token|float)(_seq)?$/, ''));
}

/** How well a header fits a role: 0 is best, -1 not at all. */
export function nameRank(role: Role, name: string): number {
  const names = NAMES[role] ?? [];
  const own = names.indexOf(bareName(name));
  const nested =
    own < 0 && NESTING.test(name) ? names.indexOf(bareName(name.replace(NESTING, ''))) : -1;
  return nested < 0 ? own : nested + 0.5;
}

export const isSkuName = (name: string): boolean => bareName(name).endsWith('sku');
export const isLabelName = (name: string): boolean => nameRank('label', name) >= 0;

export function isRoleName(name: string): boolean {
  return name.length < 60 && DETECTED_ROLES.some((role) => nameRank(role, name) >= 0);
}

export function isRowNumberName(name: string): boolean {
  return /^(|id|index|idx|row|rowid|rownum|rownumber|no|nr|n|unnamed0|indexlevel0)$/.test(
    plainName(name),
  );
}
