import { columnsIn, identifier } from '@tunery/datasets';
import { columnOf, type Frame, isList, StepError, type Workspace } from './frame.ts';

/** Computes a user's expression, which may only be plain SQL on the frame's columns, for each row. */
export async function evaluate(
  work: Workspace,
  frame: Frame,
  expression: string,
  cast = '',
): Promise<Frame> {
  try {
    const inputs = [...(await columnsIn(work.session, expression))]
      .filter(([name]) => !/^current_(date|timestamp)$/.test(name))
      .map(([name, use]) => {
        const column = columnOf(frame, name);
        const asText = use === 'text' && !isList(column);
        const asNumber = use === 'number' && column.type === 'VARCHAR';
        const sql = asText
          ? `${column.sql}::VARCHAR`
          : asNumber
            ? `TRY_CAST(${column.sql} AS DOUBLE)`
            : column.sql;
        return `${sql} AS ${identifier(name)}`;
      });
    const table = await work.table(`SELECT "#row" AS row, (\n${expression}\n)${cast} AS "#value"
      FROM (SELECT ${['row AS "#row"', ...inputs].join(', ')} FROM ${frame.sql})`);
    return await work.frame([['value', '"#value"']], `FROM ${table}`, { like: frame });
  } catch (error) {
    const { cause } = error as Error;
    if (error instanceof StepError)
      throw new StepError(`${error.message} Text goes in single quotes.`, expression);
    throw typeof cause === 'string' ? new StepError(`the expression ${cause}.`, expression) : error;
  }
}
