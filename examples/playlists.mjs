// Learns a vector for each track from playlists, and finds the tracks that bridge two genres.
import { readFile } from 'node:fs/promises';
import { generateDataset, runRecipe } from 'tunery';

await generateDataset('playlists', 'plays.csv');
const recipe = await readFile(new URL('playlists.recipe', import.meta.url), 'utf8');
const { outputs } = await runRecipe(recipe, 'plays.csv');
await outputs.tracks.save('tracks.parquet');

/** @type {{ track: string, vector: number[] }[]} */
const tracks = await outputs.tracks.toArray();
const [jazz, metal] = ['jazz-1', 'metal-1'].map((name) =>
  tracks.find(({ track }) => track === name),
);

/** @param {{ vector: number[] }} a @param {{ vector: number[] }} b @returns {number} */
function cosine({ vector: a }, { vector: b }) {
  return a.reduce((sum, x, at) => sum + x * b[at], 0) / Math.hypot(...a) / Math.hypot(...b);
}

/** @param {{ vector: number[] }} track @returns {number} */
const leaning = (track) => Math.abs(cosine(track, jazz) - cosine(track, metal));
const bridges = tracks.toSorted((a, b) => leaning(a) - leaning(b)).slice(0, 3);
console.log(
  `Between the genres: ${bridges
    .map(({ track }) => track)
    .sort()
    .join(', ')}`,
);
console.table(await outputs.nodes.toArray(3), ['id', 'goes_with']);
