// A catalog's column, and how a cell becomes a value of its type.
import { type AttributeType, type AttributeValue, InputError } from '@tunery/contracts';
import { FALSE_WORDS, TRUE_WORDS } from '../columns/cells.ts';

export interface Attribute {
  name: string;
  type: AttributeType;
  /** By row. */
  values: AttributeValue[];
}

/** An item is hidden from every answer while this attribute is false. */
export const AVAILABLE = 'available';

const TAG_NAME = /^(tags?|genres?|categories|keywords|labels)$/i;
const YES_OR_NO = /^(true|false|yes|no)$/i;
const MARKS = ['|', ';', ','];

const clean = (text: string): string => text.trim().normalize();

export function splitTags(text: string, mark = MARKS.find((one) => text.includes(one))): string[] {
  return [...new Set((mark ? text.split(mark) : [text]).map(clean).filter(Boolean))];
}

/** What parts the tags in these cells, if they are tags. Commas also occur in names and prose. */
function markOf(name: string, texts: string[]): string | undefined {
  const cells = [...new Set(texts)].slice(0, 5000);
  return MARKS.find((mark) => {
    const several = cells.filter((cell) => cell.includes(mark)).length;
    if (several === 0) return false;
    if (TAG_NAME.test(name)) return true;
    const parts = cells.flatMap((cell) => splitTags(cell, mark));
    const long = parts.filter((part) => part.split(' ').length > 4).length;
    if (several < 0.05 * cells.length || long > 0.1 * parts.length) return false;
    return mark === '|' || new Set(parts).size <= 0.75 * parts.length;
  });
}

function converted(type: AttributeType, cell: unknown, mark?: string): AttributeValue | undefined {
  if (cell === null || cell === undefined || cell === '') return null;
  if (Array.isArray(cell)) {
    if (type !== 'list' || cell.some((one) => one !== null && typeof one === 'object'))
      return undefined;
    const tags = [...new Set(cell.map((one) => clean(String(one ?? ''))).filter(Boolean))];
    return tags.length > 0 ? tags : null;
  }
  if (typeof cell === 'object') return undefined;
  const text = clean(String(cell));
  if (text === '') return null;
  if (type === 'text') return text;
  if (type === 'list') return splitTags(text, mark);
  if (type === 'number')
    return typeof cell !== 'boolean' && Number.isFinite(Number(text)) ? Number(text) : undefined;
  if (typeof cell === 'number') return cell > 0;
  const word = text.toLowerCase();
  return TRUE_WORDS.includes(word) ? true : FALSE_WORDS.includes(word) ? false : undefined;
}

export const HOLDS: Record<AttributeType, string> = {
  text: 'text',
  number: 'numbers',
  boolean: 'true or false',
  list: 'lists of tags',
};

export function valueOf(
  { name, type }: Pick<Attribute, 'name' | 'type'>,
  id: string,
  cell: unknown,
  mark?: string,
): AttributeValue {
  const value = converted(type, cell, mark);
  if (value !== undefined) return value;
  throw new InputError(
    `The attribute "${name}" holds ${HOLDS[type]}, and item "${id}" has ${JSON.stringify(cell).slice(0, 100)}.`,
  );
}

/** Types a column by its cells. A title is always text. */
export function attributeOf(
  name: string,
  ids: string[],
  cells: unknown[],
  isTitle = false,
): Attribute {
  const filled = cells.filter((cell) => cell !== null && cell !== undefined && cell !== '');
  const all = (test: (cell: unknown) => boolean): boolean =>
    filled.length > 0 && filled.every(test);
  const texts = filled.filter((cell) => typeof cell === 'string');
  const mark = isTitle ? undefined : markOf(name, texts);
  let type: AttributeType = 'text';
  if (name.toLowerCase() === AVAILABLE) type = 'boolean';
  else if (isTitle) type = 'text';
  else if (all((cell) => typeof cell === 'number')) type = 'number';
  else if (all((cell) => YES_OR_NO.test(String(cell)))) type = 'boolean';
  else if (mark || filled.some(Array.isArray)) type = 'list';
  return {
    name,
    type,
    values: ids.map((id, row) => valueOf({ name, type }, id, cells[row], mark)),
  };
}
