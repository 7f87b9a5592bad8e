/** @jest-environment jsdom */
import { EventSource } from 'headwater-sse';
import { listen } from '../support/listen.js';

test("in jest's jsdom, events arrive over XHR under fake timers", async () => {
  const server = await listen((_, response) => {
    response.writeHead(200, { 'Content-Type': 'text/event-stream', 'Access-Control-Allow-Origin': '*' });
    response.write('data: a\n\ndata: é\n\n');
  });
  jest.useFakeTimers();
  const source = new EventSource(server.url);
  const next = () => new Promise((resolve) => source.addEventListener('message', resolve, { once: true }));

  const events = [await next(), await next()];
  source.close();
  jest.useRealTimers();
  await server.close();
  expect([source.transport, ...events.map(({ data }) => data)]).toEqual(['xhr', 'a', 'é']);
  expect(events[0]).toBeInstanceOf(MessageEvent);
});
