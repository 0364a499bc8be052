// Prints one user's scores from an exported graph and from its model. Jest cannot run ONNX itself.
import { loadModel, loadOnnxRuntime, openOnnxSession } from '@tunery/algorithms';

const [graph, file] = process.argv.slice(2);
const [runtime, model] = [await loadOnnxRuntime(), await loadModel(file)];
const [user] = model.userIds();
const session = await openOnnxSession(runtime, graph, {});
const { score } = await session.run({ user: new runtime.Tensor('string', [user], [1, 1]) });
const found = [...score.data];
const { items } = await model.recommend({ user, n: found.length });
console.log(JSON.stringify({ found, expected: items.map((one) => one.score) }));
await session.release();
