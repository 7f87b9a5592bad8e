import { drain, equal, matches, thrownBy } from '../assert.js';
import { extension, wholeLibrary } from '../registry.js';

extension('connectTimeout gives up on a response that does not come, and names a proxy', async (t) => {
  const { lines, until } = await t.start({ silent: true }, { connectTimeout: 50 });
  const { error } = await until('error');
  equal([error.kind, lines], ['timeout', ['error:CONNECTING']]);
  matches(error.message, /50 ms \(connectTimeout\).*proxy may be buffering/);
  matches(thrownBy(() => t.create(t.origin, { connectTimeout: '50' })).message, /^connectTimeout must/);
});

wholeLibrary('connectTimeout fails a loop, and a listener that waits for its id', async (t, library) => {
  const { url } = await t.serve({ silent: true });
  const options = t.options({ connectTimeout: 50 });
  equal((await drain(library.streamEvents(url, options))).error.kind, 'timeout');
  equal(await library.connectListener('page', url, options).catch(({ kind }) => kind), 'timeout');
});

extension('heartbeatTimeout says what it waited for', async (t) => {
  async function messageOf(response, options) {
    return (await (await t.start(response, { heartbeatTimeout: 50, ...options })).until('error')).message;
  }
  matches(await messageOf({ silent: true }), /no response came for 50 ms \(heartbeatTimeout\).*proxy/);
  matches(await messageOf('', { headers: () => new Promise(() => {}) }), /headers\(\) gave no result/);
});
