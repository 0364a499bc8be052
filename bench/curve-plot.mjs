/** @typedef {{ name: string, points: [number, number][], end: number }} Curve */

const COLOURS = ['#0b6bcb', '#d9730d', '#2f9e44', '#9c36b5'];
const [WIDTH, HEIGHT, LEFT, TOP, RIGHT, BOTTOM] = [420, 280, 52, 28, 14, 40];

/** Best score against time, on a log time axis, showing the top 8% of the scores.
 * @param {string} title @param {Curve[]} curves @param {number} offset @returns {string} */
function panel(title, curves, offset) {
  const best = Math.max(...curves.flatMap(({ points }) => points.map(([, score]) => score)));
  const [low, high] = [0.92 * best, 1.004 * best];
  const first = Math.floor(Math.log10(Math.min(...curves.map(({ points }) => points[0][0]))));
  const last = Math.ceil(Math.log10(Math.max(...curves.map(({ end }) => end))));
  const x = (seconds) =>
    (LEFT + ((Math.log10(seconds) - first) / (last - first)) * (WIDTH - LEFT - RIGHT)).toFixed(1);
  const y = (score) =>
    (TOP + ((high - Math.max(score, low)) / (high - low)) * (HEIGHT - TOP - BOTTOM)).toFixed(1);
  const parts = [`<text x="${LEFT}" y="16" font-weight="bold">${title}</text>`];
  for (let power = first; power <= last; power++) {
    const at = x(10 ** power);
    parts.push(
      `<path d="M${at} ${TOP}V${y(low)}" stroke="#ddd"/><text x="${at}" y="${HEIGHT - 24}" text-anchor="middle">${10 ** power}</text>`,
    );
  }
  for (const share of [0.92, 0.94, 0.96, 0.98, 1]) {
    const at = y(share * best);
    parts.push(
      `<path d="M${LEFT} ${at}H${WIDTH - RIGHT}" stroke="#ddd"/><text x="${LEFT - 6}" y="${at}" dy="4" text-anchor="end">${(share * best).toFixed(3)}</text>`,
    );
  }
  parts.push(`<text x="${WIDTH / 2}" y="${HEIGHT - 6}" text-anchor="middle">seconds</text>`);
  curves.forEach(({ name, points, end }, i) => {
    const steps = points.map(([seconds, score]) => `H${x(seconds)}V${y(score)}`).join('');
    parts.push(
      `<path d="M${x(points[0][0])} ${y(low)}${steps}H${x(end)}" fill="none" stroke="${COLOURS[i]}" stroke-width="2"/>`,
      `<text x="${WIDTH - RIGHT - 4}" y="${HEIGHT - BOTTOM - 8 - 15 * (curves.length - 1 - i)}" text-anchor="end" fill="${COLOURS[i]}">${name}</text>`,
    );
  });
  return `<g transform="translate(${offset})">${parts.join('')}</g>`;
}

/** @param {Map<string, Curve[]>} panels By title. @returns {string} An SVG document. */
export function plotCurves(panels) {
  const body = [...panels].map(([title, curves], i) => panel(title, curves, i * WIDTH)).join('\n');
  const size = `width="${WIDTH * panels.size}" height="${HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12"><rect ${size} fill="#fff"/>\n${body}</svg>\n`;
}
