export const LOG_SQRT_2PI = 0.5 * Math.log(2 * Math.PI);

// Weideman's (1994) rational series for the scaled error function, good to about 1e-14.
const TERMS = 32;
const L = Math.sqrt(TERMS / Math.SQRT2);
const SERIES = Float64Array.from({ length: TERMS }, (_, n) => {
  const points = 2 * TERMS;
  let sum = 0;
  for (let k = 1 - points; k < points; k++) {
    const angle = (k * Math.PI) / points;
    const t = L * Math.tan(angle / 2);
    sum += Math.exp(-t * t) * (L * L + t * t) * Math.cos((n + 1) * angle);
  }
  return sum / (2 * points);
});

/** exp(z²/2)·P(Z > z) for z ≥ 0, which stays representable where the tail itself underflows. */
function slowScaledTail(z: number): number {
  const x = z * Math.SQRT1_2;
  const ratio = (L - x) / (L + x);
  let sum = 0;
  for (let n = TERMS - 1; n >= 0; n--) sum = sum * ratio + SERIES[n]!;
  return (sum / (L + x) + 0.5 / Math.sqrt(Math.PI)) / (L + x);
}

// Its Taylor coefficients around each sixteenth, from f' = z·f − 1/√(2π): a tenth of the work.
const REACH = 104;
const TAYLOR = new Float64Array((16 * REACH + 1) * 8);
for (let knot = 0; knot <= 16 * REACH; knot++) {
  const [z, at] = [knot / 16, knot * 8];
  TAYLOR[at] = slowScaledTail(z);
  TAYLOR[at + 1] = z * TAYLOR[at]! - Math.exp(-LOG_SQRT_2PI);
  for (let n = 2; n < 8; n++) TAYLOR[at + n] = (z * TAYLOR[at + n - 1]! + TAYLOR[at + n - 2]!) / n;
}

function scaledTail(z: number): number {
  if (z > REACH) return slowScaledTail(z);
  const knot = (16 * z + 0.5) | 0;
  const h = z - knot / 16;
  let sum = 0;
  for (let at = knot * 8 + 7; at >= knot * 8; at--) sum = sum * h + TAYLOR[at]!;
  return sum;
}

/** P(Z > z). */
export function normalTail(z: number): number {
  if (z < 0) return 1 - normalTail(-z);
  return Math.exp(-0.5 * z * z) * scaledTail(z);
}

/** log P(a < Z < b), accurate far into the tails and for very narrow intervals. */
export function logNormalMass(a: number, b: number): number {
  if (b - a < 1e-6) return Math.log(b - a) - (a + b) ** 2 / 8 - LOG_SQRT_2PI;
  if (b <= 0) return logNormalMass(-b, -a);
  if (a >= 0) {
    const drop = 0.5 * (a - b) * (a + b);
    const beyond = drop < -36 ? 0 : Math.exp(drop) * scaledTail(b);
    return Math.log(scaledTail(a) - beyond) - 0.5 * a * a;
  }
  const outside = (a < -8 ? 0 : normalTail(-a)) + (b > 8 ? 0 : normalTail(b));
  return outside === 0 ? 0 : Math.log1p(-outside);
}
