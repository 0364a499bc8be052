// A user's condition: checked to be one expression over columns, which get the type it implies.
import { InputError } from '@tunery/contracts';
import { causeOf } from '../errors.ts';
import { identifier, literal, type Session } from '../session.ts';
import type { TableColumn } from '../table.ts';
import { isDateLike, isNumberLike, share } from './cells.ts';
import { cleanIdSql } from './ids.ts';
import { numberSql, type Reading } from './numbers.ts';
import { findColumn, listColumns } from './roles.ts';
import { timeSql } from './times.ts';

/** A node of DuckDB's syntax tree. */
interface Node {
  class?: string;
  type?: unknown;
  function_name?: string;
  column_names?: string[];
  value?: { value?: unknown };
  [key: string]: unknown;
}
type Use = 'text' | 'number' | 'any';

const CLASSES =
  /^(COLUMN_REF|CONSTANT|COMPARISON|CONJUNCTION|OPERATOR|BETWEEN|CASE|CAST|FUNCTION)$/;
const TEXT_FUNCTIONS =
  /^(!?~~\*?|\|\||lower|upper|length|len|strlen|[lr]?trim|left|right|substr|substring|contains|starts_with|ends_with|prefix|suffix|replace|concat|split_part|strip_accents|instr|strpos|position|(not_)?i?like_escape|regexp_(matches|full_match|extract|replace))$/;
const OTHER_FUNCTIONS =
  /^([-+*/%^]|\/\/|\*\*|abs|round|floor|ceil|ceiling|sign|sqrt|ln|log|log2|log10|exp|pow|power|mod|greatest|least|nullif|ifnull|isnan|hash|year|quarter|month|week|day|dayofweek|isodow|dayofyear|dayname|monthname|hour|minute|second|epoch|date_part|date_trunc|date_diff|datediff|strftime|strptime|make_date|to_timestamp|now|today|trunc|to_(years|months|weeks|days|hours|minutes|seconds)|list_value|list_contains)$/;

/** Its `cause` is the fault alone, for callers that have no `--where`. */
function refuse(cause: string): InputError {
  return new InputError(
    `--where ${cause}. Give one SQL condition on the columns, as in "Quantity > 0 AND Country = 'France'".`,
    { cause },
  );
}

function childrenOf(value: unknown): Node[] {
  if (typeof value !== 'object' || value === null) return [];
  return Object.values(value).flatMap((child: Node | null) =>
    child?.class ? [child] : childrenOf(child),
  );
}

/** What the constants beside a column, or the function around it, say of its type. */
function useIn(parent: Node | undefined): Use {
  if (TEXT_FUNCTIONS.test(parent?.function_name ?? '')) return 'text';
  if (parent?.class === 'CASE' || parent?.class === 'CONJUNCTION') return 'any';
  const constants = childrenOf(parent).map((node) => node.value?.value);
  if (constants.some((value) => typeof value === 'number')) return 'number';
  const ordered = /GREATER|LESS|BETWEEN/.test(String(parent?.type));
  const isText = (value: unknown): boolean =>
    typeof value === 'string' && !isDateLike(value) && !(ordered && isNumberLike(value));
  return constants.some(isText) && parent?.class !== 'FUNCTION' ? 'text' : 'any';
}

/** Refuses all but plain expressions, and collects the columns with how they are used. */
function inspect(node: Node, parent: Node | undefined, uses: Map<string, Use>): void {
  if (!CLASSES.test(node.class ?? '')) throw refuse(`cannot hold a ${node.class?.toLowerCase()}`);
  const name = node.function_name;
  if (name !== undefined && !TEXT_FUNCTIONS.test(name) && !OTHER_FUNCTIONS.test(name)) {
    throw refuse(`cannot call ${name}()`);
  }
  if (node.column_names) {
    const [column = '', field] = node.column_names;
    if (field !== undefined) throw refuse(`needs double quotes around ${column}.${field}`);
    if ((uses.get(column.toLowerCase()) ?? 'any') === 'any') {
      uses.set(column.toLowerCase(), useIn(parent));
    }
  }
  for (const child of childrenOf(node)) inspect(child, node, uses);
}

async function parse(session: Session, sql: string): Promise<Node> {
  const [row] = await session.all<{ tree: string }>(
    `SELECT json_serialize_sql(${literal(sql)})::VARCHAR AS tree`,
  );
  const tree = JSON.parse(row?.tree ?? '') as {
    error_message?: string;
    statements?: { node: { select_list?: Node[] } }[];
  };
  if (tree.error_message) throw refuse(`is not valid (${tree.error_message})`);
  const [statement, another] = tree.statements ?? [];
  const [expression, second] = statement?.node.select_list ?? [];
  if (!expression || another || second || childrenOf(statement).length > 1) {
    throw refuse('is not a single condition');
  }
  return expression;
}

async function typed(reading: Reading, column: TableColumn, use: Use): Promise<string> {
  const { sql, type, sample } = column;
  if (type === 'TIMESTAMP WITH TIME ZONE') return `make_timestamp(epoch_us(${sql}))`;
  if (use === 'text') return cleanIdSql(column);
  if (type !== 'VARCHAR') return sql;
  if (share(sample, isDateLike) > 0.5) {
    return `make_timestamp(((${(await timeSql(reading, [column])).sql}) * 1e6)::BIGINT)`;
  }
  const numeric = use === 'number' || sample.every(isNumberLike);
  return numeric && (use === 'number' || sample.length > 0)
    ? numberSql(reading, column)
    : cleanIdSql(column);
}

/** Checks that `text` is one plain expression, and gives its columns, in lower case. */
export async function columnsIn(session: Session, text: string): Promise<Map<string, Use>> {
  if (text.includes('\0')) throw refuse('holds a zero byte');
  const uses = new Map<string, Use>();
  // Text that parses both bare and in brackets cannot close the brackets it is put in.
  await parse(session, `SELECT ${text}`);
  inspect(await parse(session, `SELECT (\n${text}\n)`), undefined, uses);
  return uses;
}

/** Wraps `SELECT fields FROM table` so that it also has `meets`: whether a row meets `where`. */
export async function withCondition(
  reading: Reading,
  where: string,
  fields: string[],
  names: string[],
): Promise<string> {
  const { session, table } = reading;
  const condition = `(\n${where}\n)`;
  const uses = await columnsIn(session, where);
  const inputs = [...fields];
  for (const [name, use] of uses) {
    const column = findColumn(table, name.replace(/^column(?=\d+$)/, ''), '--where');
    const role = { user: 1, item: 2, value: 3, rating: 3, time: 4 }[name];
    const found = column ?? (!table.facts.header && role ? table.columns[role - 1] : undefined);
    if (!found && /^current_(date|timestamp)$/.test(name)) continue;
    if (!found) {
      throw new InputError(
        `--where names "${name}", which is not a column of ${table.name}. Its columns are: ` +
          `${listColumns(table)}. Text goes in single quotes, and names in double quotes.`,
      );
    }
    inputs.push(`${await typed(reading, found, use)} AS ${identifier(name)}`);
  }
  // The user's names come into scope only here, so that they cannot shadow the table's.
  const sql = `SELECT ${names.join(', ')}, coalesce(${condition}::BOOLEAN, false) AS meets
    FROM (SELECT ${inputs.join(', ')} FROM (${table.sql}))`;
  await session.run(`DESCRIBE ${sql}`).catch((error: unknown) => {
    throw refuse(`does not fit the columns (${causeOf(error)})`);
  });
  return sql;
}
