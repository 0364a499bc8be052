// Runs a graph outside Jest, whose typed arrays ONNX Runtime does not recognise.
import { json } from 'node:stream/consumers';
import { InferenceSession, Tensor } from 'onnxruntime-node';

const { path, input, values } = await json(process.stdin);
const dims = [values.length, [values[0]].flat().length];
const feeds = { [input]: new Tensor('string', values.flat(), dims) };
const { item, score } = await (await InferenceSession.create(path)).run(feeds);
const length = item.dims[1];
const lists = values.map((_, row) =>
  item.data
    .slice(row * length, (row + 1) * length)
    .map((id, at) => ({ item: id, score: score.data[row * length + at] })),
);
console.log(JSON.stringify(lists));
