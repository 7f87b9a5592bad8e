import { drain, equal, matches, ok, rejectionOf, thrownBy } from '../assert.js';
import { wholeLibrary } from '../registry.js';

const ending = (body) => ({ body, then: 'end' });
const scenario = (name, run) => wholeLibrary(`streamEvents: ${name}`, run);

async function open(t, responses, options) {
  const server = await t.serve(...[].concat(responses));
  const events = t.library.streamEvents(server.url, t.options(options));
  t.afterwards(() => events.return());
  return { server, events };
}

const run = async (t, responses, options) => drain((await open(t, responses, options)).events);

scenario('a POST gives JSON until its endMarker, and frees the socket', async (t) => {
  const options = { method: 'POST', body: 'prompt', format: 'json', endMarker: '[DONE]' };
  const { server, events } = await open(t, 'data: {"a":1}\n\ndata: [DONE]\n\ndata: 2\n\n', options);
  equal(await drain(events), { data: [{ a: 1 }] });
  equal((await server.request()).body, 'prompt');
  await server.closed();
});

scenario('events have a type, data and the last id', async (t) => {
  const { events } = await open(t, ending('event: x\nid: 1\nretry: 5\ndata: a\n\ndata: b\n\n'));
  equal(await Promise.all([events.next(), events.next(), events.next()]), [
    { done: false, value: { type: 'x', data: 'a', lastEventId: '1', id: '1', retry: 5 } },
    { done: false, value: { type: 'message', data: 'b', lastEventId: '1' } },
    { done: true, value: undefined },
  ]);
});

scenario('nothing is sent before the loop starts, nor again after a clean end', async (t) => {
  const { server, events } = await open(t, ending('retry: 1\ndata: a\n\n'));
  await t.settle();
  equal(await server.methods(), []);
  equal(await drain(events), { data: ['a'] });
  await t.settle();
  equal(await server.methods(), ['GET']);
});

scenario('auto parses objects and arrays alone, and a function gets the event', async (t) => {
  const body = ending('data: 007\n\ndata: [1]\n\ndata: {"a"\n\ndata: true\n\n');
  equal(await run(t, body, { format: 'auto' }), { data: ['007', [1], '{"a"', 'true'] });
  equal(await run(t, ending('event: x\ndata: a\n\n'), { format: (event) => event.type }), { data: ['x'] });
});

scenario('invalid JSON names the event, after those before it', async (t) => {
  const { data, error } = await run(t, 'data: 1\n\nevent: tick\nid: 9\ndata: {oops\n\n', { format: 'json' });
  equal([data, error.kind, error.body], [[1], 'format', '{oops']);
  matches(error.message, /"tick" event with id "9" is not valid JSON/);
});

scenario('a refusal throws with its status and body', async (t, { EventSourceError }) => {
  const headers = { 'Content-Type': 'application/json' };
  const { error } = await run(t, { status: 429, headers, body: '{"error":1}', then: 'end' });
  ok(error instanceof EventSourceError, 'an EventSourceError');
  equal([error.kind, error.status, error.body], ['http', 429, '{"error":1}']);
  matches((await run(t, { headers, body: '{}', then: 'end' })).error.message, /application\/json/);
});

scenario('an end inside an event, or before the endMarker, is truncated', async (t) => {
  for (const [body, endMarker] of [
    ['data: a\n\ndata: b', null],
    ['data: a\n\n', '[DONE]'],
  ]) {
    const { data, error } = await run(t, ending(body), { endMarker });
    equal([data, error.kind], [['a'], 'truncated']);
  }
});

scenario('flushOnEnd delivers an unfinished event, and an unfinished marker counts', async (t) => {
  equal(await run(t, ending('data: a\n\ndata: b'), { flushOnEnd: true }), { data: ['a', 'b'] });
  equal(await run(t, ending('data: a\n\ndata: [DONE]'), { endMarker: '[DONE]' }), { data: ['a'] });
});

scenario('a drop and a missed heartbeat throw', async (t) => {
  const { server, events } = await open(t, 'data: a\n\n');
  await events.next();
  await server.cut();
  equal((await drain(events)).error?.kind, 'network');
  equal((await run(t, ':\n', { heartbeatTimeout: 50 })).error.kind, 'timeout');
});

scenario('with reconnect it resumes, until a 204', async (t) => {
  for (const reconnect of [true, () => 0]) {
    const responses = [ending('id: 1\ndata: a\n\n'), ending('data: b\n\n'), { status: 204, then: 'end' }];
    const { server, events } = await open(t, responses, { reconnect, retry: 1 });
    equal(await drain(events), { data: ['a', 'b'] });
    equal((await server.request(1)).headers['last-event-id'], '1');
  }
});

scenario('running out of attempts throws', async (t) => {
  equal(
    (await run(t, ending(''), { reconnect: true, retry: 1, maxReconnectAttempts: 1 })).error.kind,
    'ended',
  );
});

scenario('break frees the socket', async (t) => {
  const { server, events } = await open(t, 'data: a\n\n');
  for await (const { data } of events) if (data === 'a') break;
  await server.closed();
  equal((await events.next()).done, true);
});

scenario('an abort throws its reason, while waiting or before the start', async (t) => {
  const controller = new AbortController();
  const { server, events } = await open(t, 'data: a\n\n', { signal: controller.signal });
  await events.next();
  const pending = rejectionOf(events.next());
  controller.abort('enough');
  equal(await pending, 'enough');
  await server.closed();
  equal(await run(t, '', { signal: controller.signal }), { data: [], error: 'enough' });
});

scenario('a wrong option throws at the call', (t, { streamEvents }) => {
  matches(thrownBy(() => streamEvents(t.origin, { format: 'xml' })).message, /^format must/);
});

wholeLibrary('an endMarker that throws on half an event leaves the stream truncated', async (t, library) => {
  const body = 'data: {}\n\ndata: {"done';
  const endMarker = ({ data }) => JSON.parse(data).done;
  const { url } = await t.serve({ body, then: 'end' });
  for (const events of [
    library.streamEvents(url, t.options({ endMarker })),
    library.readEvents(body, { endMarker }),
  ]) {
    const { data, error } = await drain(events);
    equal([data, error.kind], [['{}'], 'truncated']);
  }
});
