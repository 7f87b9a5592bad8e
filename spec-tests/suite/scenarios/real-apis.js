import { drain, equal, matches, ok, rejectionOf, thrownBy } from '../assert.js';
import { extension, standard, wholeLibrary } from '../registry.js';

const ending = (body, status) => ({ status, body, then: 'end' });
const rethrow = (error) => {
  throw error;
};
const NO_CREDIT = '{"error":"no credit"}';

/** What `fetchEventSource` gives `onmessage`. It rejects with the first failure. */
async function messagesOf({ fetchEventSource }, url, init) {
  const data = [];
  await fetchEventSource(url, { onmessage: (message) => data.push(message.data), onerror: rethrow, ...init });
  return data;
}

[201, 202, 299].forEach((status) => {
  wholeLibrary(`a POST that a ${status} answers is read, and sent once`, async (t, library) => {
    const server = await t.serve(ending('data: a\n\n', status));
    equal(await drain(library.streamEvents(server.url, t.options({ method: 'POST' }))), { data: ['a'] });
    equal(await messagesOf(library, server.url, { method: 'POST' }), ['a']);
    equal(await server.methods(), ['POST', 'POST']);
  });
});

[204, 205].forEach((status) => {
  wholeLibrary(`a ${status} is an empty stream to a loop and to fetchEventSource`, async (t, library) => {
    const { url } = await t.serve({ status, headers: { 'Content-Type': null }, then: 'end' });
    equal(await drain(library.streamEvents(url, t.options({ reconnect: true }))), { data: [] });
    equal(await messagesOf(library, url), []);
  });
});

wholeLibrary('a 2xx in retryStatuses is retried, not read', async (t, { streamEvents }) => {
  const { url } = await t.serve(ending('data: wait\n\n', 202), 'data: a\n\ndata: end\n\n');
  const options = { reconnect: true, retry: 1, retryStatuses: [202], endMarker: 'end' };
  equal(await drain(streamEvents(url, t.options(options))), { data: ['a'] });
});

wholeLibrary(
  'as JSON, an empty event is skipped unless it has a name, and its id counts',
  async (t, library) => {
    const body = 'id: 1\ndata:\n\ndata:\ndata: \n\nevent: done\ndata:\n\ndata: 2\n\n';
    const expected = [
      { type: 'done', data: undefined, lastEventId: '1' },
      { type: 'message', data: 2, lastEventId: '1' },
    ];
    const { url } = await t.serve(ending(body));
    const format = 'json';
    for (const events of [
      library.streamEvents(url, t.options({ format })),
      library.readEvents(body, { format }),
    ]) {
      equal([(await events.next()).value, (await events.next()).value], expected);
      await events.return();
    }

    const parsed = [];
    library.createParser({ format, onEvent: (event) => parsed.push(event) }).feed(body);
    equal(parsed, expected);

    const heard = [];
    const client = new library.EventClient(url, t.options({ format, reconnect: false }));
    client.on('*', (_, event) => heard.push(event)).connect();
    equal([(await client.next('stream.error')).kind, heard], ['ended', expected]);
  },
);

wholeLibrary('an error in place of the stream throws format, with the body', async (t, library) => {
  for (const body of [NO_CREDIT, `${NO_CREDIT}\n`, ': wait\n\n{\n  "error": 1\n}\n\n', 'Too many requests']) {
    const { url } = await t.serve(ending(body));
    for (const options of [{}, { flushOnEnd: true }, { reconnect: true, endMarker: '[DONE]' }]) {
      const { error } = await drain(library.streamEvents(url, t.options(options)));
      equal([error.kind, error.body], ['format', body]);
    }
  }
});

wholeLibrary(
  'fetchEventSource tells of an error in place of the stream, and does not retry',
  async (t, library) => {
    const server = await t.serve(ending(NO_CREDIT));
    const calls = [];
    await library.fetchEventSource(server.url, {
      method: 'POST',
      onerror: (error) => void calls.push(error.body),
      onclose: () => calls.push('close'),
    });
    equal([calls, await server.methods()], [[NO_CREDIT, 'close'], ['POST']]);
  },
);

wholeLibrary('a response that onopen accepts, though it is no stream, closes quietly', async (t, library) => {
  const json = { ...ending('{"ok":true}'), headers: { 'Content-Type': 'application/json' } };
  const init = { onopen() {} };
  equal(await messagesOf(library, (await t.serve(json)).url, init), []);
  equal(
    (await rejectionOf(messagesOf(library, (await t.serve(ending(NO_CREDIT))).url, init))).kind,
    'format',
  );
});

wholeLibrary(
  'a response with only keep-alives that are no comments is still a stream',
  async (t, library) => {
    const { url } = await t.serve(ending('ping\n\nheart-beat: 1\r\n\r\n'), 'data: a\n\ndata: end\n\n');
    const options = { reconnect: true, retry: 1, endMarker: 'end' };
    equal(await drain(library.streamEvents(url, t.options(options))), { data: ['a'] });
  },
);

extension('an error in place of the stream is in the error event, and the source reconnects', async (t) => {
  const { error, retryIn } = await (await t.start(ending(NO_CREDIT))).until('error');
  equal([error.kind, error.body, retryIn], ['format', NO_CREDIT, 3000]);
});

extension('a Retry-After that asks for no wait leaves the usual delay', async (t) => {
  const busy = { status: 503, headers: { 'Retry-After': '0' }, then: 'end' };
  equal((await (await t.start(busy, { retryStatuses: [503] })).until('error')).retryIn, 3000);
});

extension("white space around a header's value is dropped, and a line break inside it throws", async (t) => {
  const { server } = await t.start('', {
    headers: { Authorization: ' Bearer t\r\n', 'Last-Event-ID': '7\n' },
  });
  const { headers } = await server.request();
  equal([headers.authorization, headers['last-event-id']], ['Bearer t', '7']);
  matches(thrownBy(() => t.create(server.url, { headers: { A: 'b\nc' } })).message, /^headers: A must/);
});

extension('a wrong credentials, redirect or option for fetch is named', (t) => {
  ['credentials', 'redirect', 'cache', 'dispatcher'].forEach((name) => {
    ok(thrownBy(() => t.create(t.origin, { [name]: true })).message.indexOf(`${name} must`) === 0, name);
  });
});

extension(
  "fetch's own options are handed to it",
  async (t) => {
    const given = {
      cache: 'reload',
      credentials: 'omit',
      dispatcher: {},
      mode: 'same-origin',
      priority: 'low',
      redirect: 'manual',
      referrer: '',
      referrerPolicy: 'origin',
    };
    const init = await new Promise((resolve) => {
      t.create(t.origin, { ...given, fetch: (_, seen) => new Promise(() => resolve(seen)) });
    });
    Object.keys(given).forEach((name) => equal(init[name], given[name]));
  },
  'fetch',
);

extension(
  "a custom fetch's response needs no url",
  async (t) => {
    const withoutUrl = async (url, init) => {
      const { status, headers, body } = await fetch(url, init);
      return { status, headers, body };
    };
    const { server, until } = await t.start('data: a\n\n', { fetch: withoutUrl });
    equal((await until('message')).origin, new URL(server.url).origin);
  },
  'fetch',
);

standard('initMessageEvent does nothing to an event that is being dispatched', async (t) => {
  const { source } = await t.start('data: a\n\n');
  const data = await new Promise((resolve, reject) => {
    source.onmessage = (event) => {
      try {
        event.initMessageEvent('other', false, false, 'b');
        resolve(event.data);
      } catch (exception) {
        reject(exception);
      }
    };
  });
  equal(data, 'a');
});

wholeLibrary(
  "fetchEventSource gives onerror the app's own error from its fetch",
  async (t, library) => {
    const own = new Error('Signed out');
    ok((await rejectionOf(messagesOf(library, t.origin, { fetch: async () => rethrow(own) }))) === own, 'it');
    const offline = () => Promise.reject(new TypeError('Failed to fetch'));
    equal((await rejectionOf(messagesOf(library, t.origin, { fetch: offline }))).kind, 'network');
  },
  'fetch',
);

wholeLibrary(
  'a response that cannot stream still gives its events, or an error that says so',
  async (t, library) => {
    const head = { status: 200, ok: true, headers: new Headers({ 'Content-Type': 'text/event-stream' }) };
    const read = (response) => drain(library.streamEvents(t.origin, { fetch: async () => response }));
    for (const body of [undefined, null, {}]) {
      const response = { ...head, body, text: async () => 'data: a\n\n' };
      equal(await read(response), { data: ['a'] });
      equal(await drain(library.readEvents(response)), { data: ['a'] });
      equal(await messagesOf(library, t.origin, { fetch: async () => response }), ['a']);
    }
    for (const body of [undefined, {}])
      matches((await read({ ...head, body })).error.message, /cannot stream/);
    matches(thrownBy(() => library.readEvents({ ...head, body: undefined })).message, /cannot stream/);
  },
  'fetch',
);

wholeLibrary(
  'readEvents names flushOnEnd for a capture with no last blank line',
  async (_, { readEvents }) => {
    matches((await drain(readEvents('data: a\n'))).error.message, /flushOnEnd/);
  },
);
