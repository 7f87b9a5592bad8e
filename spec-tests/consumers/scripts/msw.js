import { http, HttpResponse, sse } from 'msw';
import { setupServer } from 'msw/node';
import { freePort } from '../../support/listen.js';
import { importLibrary } from './library.js';

const eventStream = (text) => new HttpResponse(text, { headers: { 'Content-Type': 'text/event-stream' } });

export async function main(transport) {
  const { EventSource, streamEvents } = await importLibrary('headwater-sse');
  // msw's `sse` refuses to run without the global.
  globalThis.EventSource = EventSource;
  const url = `http://127.0.0.1:${await freePort()}`;
  const server = setupServer(
    sse(`${url}/sse`, ({ client }) => ['1', '2'].forEach((data) => client.send({ data }))),
    http.get(`${url}/http`, ({ request }) =>
      eventStream(`retry: 1\nid: 7\ndata: from ${request.headers.get('Last-Event-ID') ?? 'none'}\n\n`),
    ),
    http.post(`${url}/echo`, async ({ request }) => eventStream(`data: ${await request.text()}\n\n`)),
    http.get(`${url}/private`, () => new HttpResponse('No', { status: 401 })),
  );
  server.listen({ onUnhandledRequest: 'error' });

  async function firstTwo(path) {
    const source = new EventSource(url + path, { transport });
    const seen = [];
    await new Promise((resolve) => (source.onmessage = ({ data }) => seen.push(data) === 2 && resolve()));
    source.close();
    return seen;
  }
  const posted = [];
  for await (const { data } of streamEvents(`${url}/echo`, { transport, method: 'POST', body: 'hi' }))
    posted.push(data);
  const { status, body } = await streamEvents(`${url}/private`, { transport })
    .next()
    .catch((error) => error);

  console.log(
    JSON.stringify({
      sse: await firstTwo('/sse'),
      http: await firstTwo('/http'),
      posted,
      refusal: [status, body],
    }),
  );
  server.close();
}
