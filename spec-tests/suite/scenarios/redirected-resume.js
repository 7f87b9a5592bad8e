import { equal } from '../assert.js';
import { extension } from '../registry.js';

/** Resumes through a 307 to another origin, which drops the query. Gives the request that became the stream. */
async function resumeThroughRedirect(t, allowedHeaders, options) {
  const first = { body: 'id: 1\ndata: a\n\n', then: 'end' };
  const target = await t.serveElsewhere({ headers: allowedHeaders }, first, 'data: b\n\n');
  const server = await t.serve({ status: 307, headers: { Location: target.url }, then: 'end' });
  await t.connect(server.url, { reconnectInterval: 1, ...options }).untilData('b');
  const gets = (await target.methods()).filter((method) => method === 'GET');
  return target.request(gets.length - 1);
}

extension(
  'behind a 307 to another origin, a server that allows the header gets the id there',
  async (t) => {
    const { headers } = await resumeThroughRedirect(t, 'Last-Event-ID, Cache-Control');
    equal([headers['last-event-id'], headers.accept], ['1', 'text/event-stream']);
  },
  'browser',
);

extension(
  'behind a 307 to another origin, a server that refuses the header gets the id in the query',
  async (t) => {
    const { url } = await resumeThroughRedirect(t, 'Cache-Control');
    equal(url.split('?')[1], 'lastEventId=1');
  },
  'browser',
);

extension(
  'behind a 307 to another origin, a resume leaves Authorization behind',
  async (t) => {
    const allowed = 'Last-Event-ID, Cache-Control, Authorization';
    const { headers } = await resumeThroughRedirect(t, allowed, { headers: { Authorization: 'Bearer t' } });
    equal([headers['last-event-id'], headers.authorization], ['1', undefined]);
  },
  'browser',
);
