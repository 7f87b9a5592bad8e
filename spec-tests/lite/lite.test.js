import { getEventListeners, once } from 'node:events';
import { EventSource, streamEvents } from 'headwater-sse/lite';
import { drain } from '../suite/assert.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { outputOf } from '../support/processes.js';

function open(url, options) {
  const source = new EventSource(url, options);
  afterwards(() => source.close());
  return source;
}

const nextEvent = (source, type) => new Promise((resolve) => source.addEventListener(type, resolve));
const serveText = (text) => serve((_, response) => openStream(response).end(text));

test('it has two names, and sets no global', async () => {
  const script = `
    // Node defines some of its globals at their first use.
    await new Response('').text();
    const before = Reflect.ownKeys(globalThis);
    const names = [await import('headwater-sse/lite'), await import('./dist-umd/lite.min.js')].map(Object.keys);
    console.log(JSON.stringify([...names, Reflect.ownKeys(globalThis).filter((key) => !before.includes(key))]));`;
  const names = ['EventSource', 'streamEvents'];
  expect(JSON.parse(await outputOf(script))).toEqual([names, names, []]);
});

test.each([
  ['retry', -1],
  ['retry', NaN],
  ['retry', 'soon'],
  ['reconnect', () => false],
])('a %s of %p throws a TypeError that names it', (name, value) => {
  expect(() => open('data:,', { [name]: value })).toThrow(new RegExp(`^${name} must`));
});

test('an endMarker that is no string fails the loop with a TypeError that names it', async () => {
  const { error } = await drain(streamEvents('data:,', { endMarker: () => true }));
  expect(String(error)).toBe('TypeError: endMarker must be a string.');
});

test.each([
  ['a password in the URL', (url) => [url.replace('//', '//user:secret@')]],
  ['an initial id with half of a character', (url) => [url, { lastEventId: '\ud83d' }]],
  ['a header with a line break', (url) => [url, { headers: { A: 'secret\nB: c' } }]],
])('%s closes the source with a request error', async (_, argumentsFor) => {
  const source = open(...argumentsFor((await serveText('')).url));
  const { error, message, retryIn } = await nextEvent(source, 'error');
  expect([error.kind, retryIn, source.readyState]).toEqual(['request', undefined, 2]);
  expect(message).not.toMatch(/secret/);
});

test.each([
  ['a URL that is not absolute', () => ['/events']],
  ['a body on a GET', (url) => [url, { body: 'text' }]],
  ['a method that is none', (url) => [url, { method: 'G T' }]],
])('%s fails the loop with a request error', async (_, argumentsFor) => {
  const { error } = await drain(streamEvents(...argumentsFor((await serveText('')).url)));
  expect([error.kind, error.cause.name]).toEqual(['request', 'TypeError']);
});

test('an initial id with a line break goes in the query, and adds no header', async () => {
  const { server, url } = await serveText('');
  open(`${url}/?room=1`, { lastEventId: 'a\nX-B: c' });
  const [request] = await once(server, 'request');
  expect([request.url, request.headers['x-b']]).toEqual(['/?room=1&lastEventId=a%0AX-B%3A+c', undefined]);
});

test.each([
  ["the page's own scheme is retried", 'app://host/events', 3000],
  ['any other scheme is not', 'other://host/events', undefined],
])('a failed request to %s', async (_, url, retryIn) => {
  globalThis.origin = 'app://host';
  afterwards(() => delete globalThis.origin);
  expect((await nextEvent(open(url), 'error')).retryIn).toBe(retryIn);
});

describe('with a response that is read on demand, and never ends', () => {
  function endless() {
    const encoder = new TextEncoder();
    const probe = { reads: 0 };
    const pull = (controller) => controller.enqueue(encoder.encode(`data: ${++probe.reads}\n\n`.repeat(3)));
    const body = new ReadableStream({ pull }, { highWaterMark: 0 });
    probe.fetch = async () => new Response(body, { headers: { 'Content-Type': 'text/event-stream' } });
    return probe;
  }

  test('a source reads no further than its listeners, and stops at close()', async () => {
    const probe = endless();
    const source = open('http://127.0.0.1/', probe);
    const leads = [];
    await new Promise((resolve) => {
      source.onmessage = ({ data }) => leads.push(probe.reads - data) === 30 && resolve(source.close());
    });
    expect(leads).toEqual(Array(30).fill(0));

    // Another source takes as many turns as this one would need to read on.
    const other = open('http://127.0.0.1/', endless());
    await new Promise((resolve) => (other.onmessage = ({ data }) => data > 10 && resolve()));
    expect(probe.reads).toBeLessThanOrEqual(11);
  });

  test('a loop reads no further than its body', async () => {
    const probe = endless();
    const leads = [];
    for await (const { data } of streamEvents('http://127.0.0.1/', probe)) {
      await new Promise(setImmediate);
      if (leads.push(probe.reads - data) === 30) break;
    }
    expect(leads).toEqual(Array(30).fill(0));
  });
});

test('a loop leaves no listener on its signal', async () => {
  const { signal } = new AbortController();
  const { data } = await drain(streamEvents((await serveText('data: a\n\n')).url, { signal }));
  expect([data, getEventListeners(signal, 'abort')]).toEqual([['a'], []]);
});

test('eleven loops on one signal give no warning, and all stop at its abort', async () => {
  const { url } = await serve((_, response) => openStream(response).write('data: a\n\n'));
  const script = `
    import { streamEvents } from 'headwater-sse/lite';
    const controller = new AbortController();
    const loops = Array.from({ length: 12 }, () => streamEvents('${url}', { signal: controller.signal }));
    await Promise.all(loops.map((loop) => loop.next()));
    await loops.pop().return();
    const reasons = Promise.all(loops.map((loop) => loop.next().catch((reason) => reason)));
    setImmediate(() => controller.abort('x'));
    console.log((await reasons).join(''));`;
  expect(await outputOf(script)).toBe('x'.repeat(11));
});

test('a process exits by itself once its sources are closed', async () => {
  const held = await serve((_, response) => openStream(response).write('data: a\n\n'));
  const script = `
    import { EventSource } from 'headwater-sse/lite';
    const reading = new EventSource('${held.url}');
    reading.onmessage = () => console.log('closed', reading.close() ?? reading.readyState);
    const waiting = new EventSource('${(await serveText('retry: 600000\n\n')).url}');
    waiting.onerror = () => console.log('closed', waiting.close() ?? waiting.readyState);`;
  expect(await outputOf(script)).toBe('closed 2\nclosed 2');
});
