export const scope = typeof globalThis === 'undefined' ? self : globalThis;

export function post(url, value) {
  const body = JSON.stringify(value);
  if (!scope.XMLHttpRequest) return fetch(url, { method: 'POST', body }).then((response) => response.json());
  return new Promise((resolve, reject) => {
    const xhr = new XMLHttpRequest();
    xhr.open('POST', url);
    // React Native on Android sends no body without one.
    xhr.setRequestHeader('Content-Type', 'text/plain');
    xhr.onload = () => resolve(JSON.parse(xhr.responseText));
    xhr.onerror = () => reject(new Error('The scripted server did not answer.'));
    xhr.send(body);
  });
}

/** A list that can be waited on. */
export function createLog() {
  let waiting = [];
  const log = {
    entries: [],
    add(entry) {
      log.entries.push(entry);
      waiting = waiting.filter((check) => !check());
    },
    /** Gives the nth entry, from 1, that passes `test`. */
    nth: (count, test = () => true) =>
      new Promise((resolve) => {
        function check() {
          const found = log.entries.filter(test);
          if (found.length >= count) resolve(found[count - 1]);
          return found.length >= count;
        }
        if (!check()) waiting.push(check);
      }),
  };
  return log;
}

/** Records a source's events, and its state at each. */
function watch(source, types, waitFor) {
  const log = createLog();
  const lines = [];
  ['open', 'message', 'error', ...types].forEach((type) =>
    source.addEventListener(type, (event) => {
      const state = ['CONNECTING', 'OPEN', 'CLOSED'][source.readyState];
      lines.push('data' in event ? `${type}:${event.data}` : type === 'open' ? type : `${type}:${state}`);
      log.add(event);
    }),
  );
  const messages = () => log.entries.filter((event) => 'data' in event);
  return {
    source,
    lines,
    messages,
    data: () => messages().map((event) => event.data),
    until: (type, count = 1) =>
      waitFor(
        `the ${type} event`,
        log.nth(count, (event) => event.type === type),
      ),
    untilData: (data) =>
      waitFor(
        `the data ${data}`,
        log.nth(1, (event) => event.data === data),
      ),
  };
}

/** What a scenario is given: the library, the scripted server, and ways to wait. */
export function createContext({ library, origin, otherOrigin, transport, traits, onWait }) {
  const cleanups = [];
  /** Names what `promise` stands for, so that a timeout can say what did not happen. */
  function waitFor(what, promise) {
    onWait?.(what);
    return promise.then((value) => (onWait?.(undefined), value));
  }
  const command = (...parts) => post(`${origin}/control`, parts);
  const toResponses = (list) => list.map((each) => (typeof each === 'string' ? { body: each } : each));

  async function serveAt(base, cors, responses) {
    const id = await command('serve', null, { cors, responses: toResponses(responses) });
    return {
      url: `${base}/stream/${id}`,
      path: `/stream/${id}`,
      request: (index = 0) => command('request', id, index),
      closed: (index = 0) => waitFor('the socket to close', command('closed', id, index)),
      methods: () => command('methods', id),
      rescript: (...next) => command('rescript', id, toResponses(next)),
      write: (body) => command('write', id, body),
      end: () => command('end', id),
      cut: () => command('cut', id),
    };
  }

  const t = {
    library,
    origin,
    otherOrigin,
    EventSource: library.EventSource,
    has: (trait) => traits.indexOf(trait) >= 0,
    uncaught: createLog(),
    expectedUncaught: 0,
    waitFor,
    afterwards: (cleanup) => cleanups.push(cleanup),
    cleanUp: () => cleanups.forEach((cleanup) => cleanup()),

    serve: (...responses) => serveAt(origin, undefined, responses),
    serveElsewhere: (cors, ...responses) => serveAt(otherOrigin, cors, responses),

    options: (given) => ({ transport, ...given }),
    create(url, options) {
      const source = new t.EventSource(url, t.options(options));
      t.afterwards(() => source.close());
      return source;
    },
    watch: (source, ...types) => watch(source, types, waitFor),
    connect: (url, options, ...types) => watch(t.create(url, options), types, waitFor),
    /** Serves `responses`, and connects to them. */
    async start(responses, options, ...types) {
      const server = await t.serve(...[].concat(responses));
      return { server, ...t.connect(server.url, options, ...types) };
    },

    /** Sees another source through a reconnect of `delay` ms, so anything due sooner has happened. */
    async settle(delay = 15) {
      const { source, untilData } = await t.start([
        { body: `retry: ${delay}\n\n`, then: 'end' },
        'data: x\n\n',
      ]);
      await untilData('x');
      source.close();
    },
    /** Gives the next exception that reaches the top of the stack. */
    nextUncaught: () => t.uncaught.nth(++t.expectedUncaught),
  };
  return t;
}
