import * as main from 'headwater-sse';
import * as lite from 'headwater-sse/lite';
import { seededRandom } from '../faults/proxy.js';
import { range } from '../support/fixtures.js';

/** Both editions get the same generated responses. `SEED` picks other runs, and `RUNS` says how many. */
const FIRST_SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 150);

const URLS = ['http://127.0.0.1/events?room=1', 'https://127.0.0.1/', 'app://host/events'];
const STATUSES = [201, 204, 205, 304, 401, 429, 500, 503];
const TYPES = [
  'Text/Event-Stream;charset=latin1',
  'text/event-stream\t; charset=utf-8',
  'text/event-stream ;',
  'text/plain,\ttext/event-stream',
  'text/event-stream, text/plain',
  'text/event-stream; charset=utf-8, text/html',
  'text/event-stream, */*',
  'text/event-stream; a="b, text/html"',
  'text/event-streams',
  'text/html',
  null,
];
const LINES = [
  ...['', '', '', '', 'data: a', 'data: a', 'data:é€😀', 'data', 'data: [DONE]', 'data: [DONE]'],
  ...['event: x', 'event:', 'id: 1', 'id: é', 'id', 'id: a\0', 'retry: 1', 'retry: x', ': note'],
];
const INITIAL_IDS = [
  {},
  {},
  { lastEventId: '5' },
  { lastEventId: '' },
  { headers: { 'Last-Event-ID': '6' } },
];

function generate(seed) {
  // Neighbouring seeds would begin with much the same numbers.
  const below = seededRandom(Math.imul(seed, 0x9e3779b1));
  const pick = (choices) => choices[below(choices.length)];

  const url = pick(URLS);
  // The main import adds a query only to an http URL, so elsewhere it cannot send an id that no header holds.
  const choices = url.startsWith('http') ? [...LINES, 'id: a\x01'] : LINES;

  function response() {
    const lines = range(below(9)).map(() => pick(choices) + pick(['\n', '\n', '\n\n', '\r', '\r\n']));
    // Each body begins with a field, which shows it to be a stream and keeps the reconnects quick.
    const start = pick(['', '', '\uFEFF']) + pick(['retry: 0\n', 'retry: 2\n']);
    const rest = Buffer.from(lines.join('')).subarray(0, pick([Infinity, Infinity, -1, -2, -3]));
    const bytes = Buffer.concat([Buffer.from(start), rest]);
    const chunks = [];
    for (let at = 0; at < bytes.length;) chunks.push(bytes.subarray(at, (at += 1 + below(24))));
    return {
      status: below(8) ? 200 : pick(STATUSES),
      type: below(4) ? 'text/event-stream' : pick(TYPES),
      chunks,
      ending: pick(['end', 'end', 'end', 'break', 'break', 'no response']),
    };
  }
  return {
    url,
    responses: range(3).map(response),
    initialId: pick(INITIAL_IDS),
    endMarker: pick([undefined, '[DONE]']),
    reconnect: below(10) > 0,
  };
}

/** A fetch that gives `responses` in turn and then a 204, and notes each request in `log`. */
function fetchOf(responses, log) {
  const queue = [...responses];
  return async (url, { method, headers, credentials }) => {
    log.push({ url, method, credentials, id: new Headers(headers).get('last-event-id') });
    const { status, type, chunks = [], ending } = queue.shift() ?? { status: 204 };
    if (ending === 'no response') throw new TypeError('fetch failed');
    const unread = [...chunks];
    function pull(controller) {
      if (unread.length) controller.enqueue(unread.shift());
      else if (ending === 'break') controller.error(new TypeError('terminated'));
      else controller.close();
    }
    const body = [204, 205, 304].includes(status) ? null : new ReadableStream({ pull }, { highWaterMark: 0 });
    return new Response(body, { status, headers: type ? { 'Content-Type': type } : {} });
  };
}

/** All that a source does, until it closes. */
function runSource({ EventSource }, { url, responses, initialId, reconnect }) {
  const log = [];
  // With no `retry` option, a first attempt that gets no response would be followed by a wait of 3 s.
  const retry = responses[0].ending === 'no response' ? 0 : undefined;
  const source = new EventSource(url, { ...initialId, reconnect, retry, fetch: fetchOf(responses, log) });
  return new Promise((resolve) => {
    for (const name of ['open', 'message', 'x', 'error']) {
      source.addEventListener(name, ({ type, data, lastEventId, status, retryIn, error }) => {
        log.push({ type, data, lastEventId, status, retryIn, kind: error?.kind, state: source.readyState });
        if (source.readyState === source.CLOSED) resolve(log);
      });
    }
  });
}

/** All that a loop does with each of the responses. */
async function runLoops({ streamEvents }, { url, responses, initialId, endMarker }) {
  const log = [];
  for (const response of responses) {
    // A loop of the lite edition takes an initial id only as a header.
    const options = { headers: initialId.headers, endMarker, fetch: fetchOf([response], log) };
    try {
      for await (const event of streamEvents(url, options)) log.push(event);
    } catch ({ kind, status, body }) {
      log.push({ kind, status, body });
    }
  }
  return log;
}

test.each([
  ['a source', runSource],
  ['a loop', runLoops],
])('%s does the same as that of the main import, with generated responses', async (_, run) => {
  const kinds = new Set();
  async function compare(seed) {
    const script = generate(seed);
    const [expected, log] = await Promise.all([run(main, script), run(lite, script)]);
    expect({ seed, log }).toEqual({ seed, log: expected });
    log.forEach(({ kind }) => kinds.add(kind));
  }
  await Promise.all(range(RUNS).map((index) => compare(FIRST_SEED + index)));
  expect([...kinds]).toEqual(expect.arrayContaining(['http', 'content-type', 'network', 'truncated']));
});
