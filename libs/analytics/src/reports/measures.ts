/** SQL for the measures of a rule, from counts in DOUBLE: both sides, each side, and all baskets. */
export function measures(n: string, a: string, c: string, total: string) {
  const spread = `nullif(${a} * ${c} * (${total} - ${a}) * (${total} - ${c}), 0)`;
  const excess = `(${n} * ${total} - ${a} * ${c})`;
  return {
    support: `${n} / ${total}`,
    confidence: `${n} / ${a}`,
    reverseConfidence: `${n} / ${c}`,
    lift: `${n} * ${total} / (${a} * ${c})`,
    chiSquared: `coalesce(${total} * ${excess} * ${excess} / ${spread}, 0)`,
    /** Every cell of the 2 × 2 table expects 5 baskets or more. */
    valid: `least(${a}, ${total} - ${a}) * least(${c}, ${total} - ${c}) >= 5 * ${total}`,
  };
}

/** P(χ² > x) with one degree of freedom: 1 − erf(√(x/2)), by erf's series of positive terms. */
function tail(x: number): number {
  let [term, sum] = [1, 0];
  for (let k = 1; term > 1e-17 * sum; k++) [sum, term] = [sum + term, (term * x) / (2 * k + 1)];
  return 1 - Math.sqrt((2 * x) / Math.PI) * Math.exp(-x / 2) * sum;
}

/** The χ² above which a 2 × 2 table is significant at `alpha`, which is 1e-12 or more. */
export function criticalChiSquared(alpha: number): number {
  let [low, high] = [0, 60];
  while (high - low > 1e-12) {
    const middle = (low + high) / 2;
    if (tail(middle) > alpha) low = middle;
    else high = middle;
  }
  return high;
}

/** A select list, without the columns that are not there. */
export function selectList(columns: Record<string, string | false | undefined>): string {
  return Object.entries(columns)
    .flatMap(([name, sql]) => (sql ? [`${sql} AS "${name}"`] : []))
    .join(', ');
}

/** Sums of money differ in their last bits with the order of the rows; this hides that. */
export const rounded = (sql: string): string => `round(${sql}, 6)`;
