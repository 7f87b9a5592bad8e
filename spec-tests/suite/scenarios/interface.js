import { equal, matches, ok, thrownBy } from '../assert.js';
import { scope } from '../context.js';
import { extension, standard, wholeLibrary } from '../registry.js';

standard('the constants are on the class and its prototype', (t) => {
  for (const holder of [t.EventSource, t.EventSource.prototype]) {
    equal([holder.CONNECTING, holder.OPEN, holder.CLOSED], [0, 1, 2]);
  }
});

standard('a new source is connecting, and nothing has fired', async (t) => {
  const { source, lines, server } = await t.start('data: a\n\n');
  equal([source.url, source.withCredentials, source.readyState], [server.url, false, 0]);
  equal([source.onopen, source.onmessage, source.onerror], [null, null, null]);
  equal(lines, []);
});

standard('url, withCredentials and readyState are read-only', async (t) => {
  const { source, server } = await t.start('', { withCredentials: true });
  for (const name of ['url', 'withCredentials', 'readyState']) {
    try {
      source[name] = 2;
    } catch {
      // Strict code throws; what matters is the value.
    }
  }
  equal([source.url, source.withCredentials, source.readyState], [server.url, true, 0]);
});

standard('the argument is turned into a string', async (t) => {
  const { url } = await t.serve('');
  equal(t.create({ toString: () => url }).url, url);
});

standard(
  'a relative URL, null and undefined resolve against the base URL',
  (t) => {
    const urls = ['a/b?c', null, undefined].map((url) => t.create(url).url);
    equal(urls, [`${t.origin}/a/b?c`, `${t.origin}/null`, `${t.origin}/undefined`]);
  },
  'browser',
);

standard('an invalid URL throws a SyntaxError DOMException', (t) => {
  const exception = thrownBy(() => t.create('http://[127.0.0.1/'));
  equal([exception.name, exception.code], ['SyntaxError', 12]);
  ok(exception instanceof DOMException, 'a DOMException');
});

standard('a host with spaces is invalid', (t) => {
  // The aborted signal and the close keep an engine that accepts the host from asking for it.
  const signal = { aborted: true, addEventListener() {}, removeEventListener() {} };
  equal(thrownBy(() => t.create('http://no such host.invalid/', { signal }).close()).name, 'SyntaxError');
});

standard('a call without new, or without a URL, throws a TypeError', (t) => {
  const { EventSource } = t;
  equal(thrownBy(() => EventSource(t.origin)).name, 'TypeError');
  equal(thrownBy(() => new EventSource()).name, 'TypeError');
});

standard('a handler keeps its place among the listeners until it is null', async (t) => {
  const { source, server, untilData } = await t.start('data: 1\n\n');
  const calls = [];
  source.addEventListener('message', () => calls.push('before'));
  source.onmessage = () => calls.push('replaced');
  source.addEventListener('message', () => calls.push('after'));
  source.onmessage = () => calls.push('handler');
  await untilData('1');
  await server.methods();
  equal(calls.splice(0), ['before', 'handler', 'after']);

  source.onmessage = null;
  equal(source.onmessage, null);
  source.onmessage = () => calls.push('handler');
  await server.write('data: 2\n\n');
  await untilData('2');
  await server.methods();
  equal(calls, ['before', 'after', 'handler']);
});

standard('each handler runs once, on the source', async (t) => {
  const { source, server, until } = await t.start([
    { body: 'retry: 1\ndata: a\n\n', then: 'end' },
    { status: 204 },
  ]);
  const calls = [];
  source.onopen =
    source.onmessage =
    source.onerror =
      function (event) {
        calls.push(this === source && event.type);
      };
  await until('error', 2);
  await server.methods();
  equal(calls, ['open', 'message', 'error', 'error']);
});

standard('listeners can be objects, run once, be added twice and be removed', async (t) => {
  const { source, untilData } = await t.start('data: 1\n\ndata: 2\n\ndata: 3\n\n');
  const calls = [];
  const twice = (event) => {
    calls.push(`twice ${event.data}`);
    if (event.data === '2') source.removeEventListener('message', twice);
  };
  source.addEventListener('message', (event) => calls.push(`once ${event.data}`), { once: true });
  source.addEventListener('message', twice);
  source.addEventListener('message', twice);
  source.addEventListener('message', { handleEvent: (event) => event.data < 3 && calls.push(event.data) });
  await untilData('3');
  equal(calls, ['once 1', 'twice 1', '1', 'twice 2', '2']);
});

standard('the class can be subclassed, and its prototype extended', async (t) => {
  class Feed extends t.EventSource {
    describe() {
      return `feed ${this.stateText()}`;
    }
  }
  t.EventSource.prototype.stateText = function () {
    return `in state ${this.readyState}`;
  };
  // An `await` among the arguments of `new` would be compiled to `bind`, which WebKit 534 lacks.
  const { url } = await t.serve('data: a\n\n');
  const feed = new Feed(url, t.options());
  t.afterwards(() => {
    feed.close();
    delete t.EventSource.prototype.stateText;
  });
  await t.watch(feed).untilData('a');
  equal(feed.describe(), 'feed in state 1');
  ok(feed instanceof t.EventSource, 'an EventSource');
});

standard('a handler that is set again runs once, in a subclass that wraps its listeners', async (t) => {
  class Feed extends t.EventSource {
    addEventListener(type, listener) {
      super.addEventListener(type, (event) => listener(event));
    }
  }
  const server = await t.serve('data: a\n\n');
  const feed = new Feed(server.url, t.options());
  t.afterwards(() => feed.close());
  const calls = [];
  feed.onmessage = null;
  feed.onmessage = () => calls.push('replaced');
  feed.onmessage = () => calls.push('handler');
  await t.watch(feed).untilData('a');
  await server.methods();
  equal(calls, ['handler']);
});

/** Names that the native class lacks. Ours has the first four, and an implementation might well take the rest. */
const FREE_NAMES = ['lastEventId', 'transport', 'shared', 'isLeader', '_state', '_registrations', '_find'];

/** Reads on over a reconnect while the source holds the caller's own values. */
async function holdsOwnValues(t, Base, options) {
  class Feed extends Base {
    constructor(url) {
      super(url, t.options(options));
      FREE_NAMES.forEach((name) => (this[name] = 'from the subclass'));
    }
    _connect() {
      throw new Error('The base class called a method of its subclass.');
    }
  }
  const server = await t.serve({ body: 'retry: 1\nid: 7\ndata: a\n\n', then: 'end' }, 'data: b\n\n');
  const feed = new Feed(server.url);
  t.afterwards(() => feed.close());
  const values = () => FREE_NAMES.map((name) => feed[name]);
  equal(
    values(),
    FREE_NAMES.map(() => 'from the subclass'),
  );
  feed.onmessage = ({ data }) => FREE_NAMES.forEach((name) => (feed[name] = data));
  const { lines, untilData } = t.watch(feed);
  await untilData('b');
  equal(lines, ['open', 'message:a', 'error:CONNECTING', 'open', 'message:b']);
  equal(
    values(),
    FREE_NAMES.map(() => 'b'),
  );
  equal((await server.request(1)).headers['last-event-id'], '7');
  feed.close();
  equal(feed.readyState, 2);
}

standard("a subclass's or a page's own properties hold their values, and change nothing", (t) =>
  holdsOwnValues(t, t.EventSource),
);

wholeLibrary("a SharedEventSource's own properties hold their values, and change nothing", (t, library) =>
  holdsOwnValues(t, library.SharedEventSource, { key: String(Math.random()) }),
);

standard('every name with an underscore is free, on a source and on its events', async (t) => {
  const { source, untilData } = await t.start('data: a\n\n');
  const event = await untilData('a');
  for (const start of [source, event]) {
    for (let holder = start; holder; holder = Object.getPrototypeOf(holder)) {
      // Names with two belong to the engine.
      equal(
        Object.getOwnPropertyNames(holder).filter((name) => /^_[a-z]/i.test(name)),
        [],
      );
    }
  }
});

standard("a listener's own properties on an event change nothing for the next listener", async (t) => {
  const source = t.create((await t.serve('id: 1\ndata: a\n\n')).url);
  source.onmessage = (event) =>
    ['_data', '_lastEventId', '_origin', '_event', '_isStopped'].forEach((name) => (event[name] = 'own'));
  const { data, lastEventId, origin } = await t.watch(source).until('message');
  equal([data, lastEventId, origin], ['a', '1', t.origin]);
});

wholeLibrary('a source can be read and closed through a Proxy', async (t) => {
  const { source, server, untilData } = await t.start('data: a\n\n');
  const proxy = new Proxy(source, {});
  await untilData('a');
  equal([proxy.url, proxy.readyState, proxy.onmessage], [server.url, 1, null]);
  proxy.close();
  equal(source.readyState, 2);
});

standard('a source is an EventTarget', async (t) => {
  const { source } = await t.start('');
  ok(scope.EventTarget ? source instanceof EventTarget : source.dispatchEvent, 'an EventTarget');
});

extension('the source names its transport', async (t) => {
  const { source } = await t.start('');
  ok(t.has(source.transport), `${source.transport} is the transport of this target`);
});

extension('null stands for no option, and unknown options are ignored', async (t) => {
  const options = { headers: null, body: null, retry: null, signal: null, reconnect: null, colour: 'red' };
  equal((await (await t.start('data: a\n\n', options)).until('message')).data, 'a');
});

extension('a wrong option throws a TypeError that names it', (t) => {
  const wrong = {
    retry: -1,
    reconnectInterval: '5',
    heartbeatTimeout: NaN,
    maxBufferSize: 0,
    headers: { Authorization: 'secret\r\nX: y' },
    body: 'on a GET',
    method: 'G T',
    lastEventId: 'a\nb',
    retryStatuses: 503,
    reconnect: 'yes',
    endMarker: 1,
    signal: {},
    onEvent: 'log',
    transport: 'pigeon',
    proxy: 'secret',
  };
  for (const name in wrong) {
    const exception = thrownBy(() => t.create(t.origin, { [name]: wrong[name] }));
    equal(exception.name, 'TypeError');
    matches(exception.message, new RegExp(`^${name}\\b(?!.*secret)`));
  }
});
