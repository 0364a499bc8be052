// Standard test problems, all minimised. `optuna_search.py` holds the same ones.
const { cos, sin, exp, sqrt, log10, abs, PI } = Math;
const sum = (values) => values.reduce((a, b) => a + b, 0);
const vector = (t, n, low, high) =>
  Array.from({ length: n }, (_, i) => t.suggestFloat(`x${i}`, low, high));

export const PROBLEMS = {
  branin(t) {
    const [x, y] = [t.suggestFloat('x', -5, 10), t.suggestFloat('y', 0, 15)];
    const bowl = y - (5.1 * x * x) / (4 * PI * PI) + (5 * x) / PI - 6;
    return bowl ** 2 + 10 * (1 - 1 / (8 * PI)) * cos(x) + 10;
  },
  rosenbrock(t) {
    const x = vector(t, 4, -2, 2);
    return sum(x.slice(1).map((next, i) => 100 * (next - x[i] ** 2) ** 2 + (1 - x[i]) ** 2));
  },
  ackley(t) {
    const x = vector(t, 5, -15, 30);
    const spread = sqrt(sum(x.map((v) => v * v)) / 5);
    return 20 + Math.E - 20 * exp(-0.2 * spread) - exp(sum(x.map((v) => cos(2 * PI * v))) / 5);
  },
  styblinskiTang: (t) => sum(vector(t, 6, -5, 5).map((v) => v ** 4 - 16 * v * v + 5 * v)) / 2,
  mixed(t) {
    const rate = t.suggestFloat('rate', 1e-5, 1, { log: true });
    const width = t.suggestInt('width', 4, 1024, { log: true });
    const drop = t.suggestFloat('drop', 0, 0.9, { step: 0.1 });
    const kind = t.suggestCategorical('kind', [0, 1, 2, 3]);
    return (
      (log10(rate) + 1 + kind) ** 2 + (log10(width) - 2) ** 2 + abs(drop - 0.3) + abs(kind - 2) / 2
    );
  },
  conditional(t) {
    const model = t.suggestCategorical('model', ['linear', 'tree', 'net']);
    if (model === 'linear')
      return 0.6 + (log10(t.suggestFloat('c', 1e-4, 1e2, { log: true })) + 1) ** 2;
    if (model === 'tree') {
      return 0.3 + (t.suggestInt('depth', 1, 30) - 9) ** 2 / 100 + t.suggestFloat('leaf', 0, 1);
    }
    return sum(vector(t, 3, -1, 1).map((v) => (v - 0.4) ** 2));
  },
  constrained(t) {
    const [x, y] = vector(t, 2, 0, 6);
    t.setConstraint('c', cos(x) * cos(y) - sin(x) * sin(y) - 0.5);
    return cos(2 * x) * cos(y) + sin(x);
  },
  zdt1(t) {
    const [first, ...rest] = vector(t, 4, 0, 1);
    const g = 1 + 3 * sum(rest);
    return [first, g - sqrt(first * g)];
  },
  binhKorn(t) {
    const [x, y] = [t.suggestFloat('x', -15, 30), t.suggestFloat('y', -15, 30)];
    return [4 * x * x + 4 * y * y, (x - 5) ** 2 + (y - 5) ** 2];
  },
};

/** The two-objective problems, with the point that their hypervolume is measured from. */
export const REFERENCES = { zdt1: [1, 10], binhKorn: [400, 100] };
