import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** A webhook receiver on loopback. `answer` picks each status; without one, it never answers. */
export async function startReceiver(
  secret: string,
  answer: (event) => number | undefined = () => 200,
) {
  const received = [];
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const {
      'x-mlflow-delivery-id': id,
      'x-mlflow-timestamp': time,
      'x-mlflow-signature': signature,
    } = request.headers;
    const expected = createHmac('sha256', secret).update(`${id}.${time}.${body}`).digest('base64');
    const event = { ...JSON.parse(body), id, signed: signature === `v1,${expected}` };
    const status = answer(event);
    received.push({ ...event, status });
    if (status) response.writeHead(status).end('noted');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => (server.closeAllConnections(), once(server.close(), 'close'));
  return { url: `http://127.0.0.1:${server.address().port}/hook`, received, close };
}
