// What docs/old-browsers.md says, in each browser that it names.
import express from 'express';
import { useConsumer } from '../package/consumer.js';
import { samplesOf } from '../package/samples.js';
import { openStream, serve } from '../support/fixtures.js';
import { guardedFeed } from '../support/guarded-feed.js';
import { oldBrowsers } from './browsers.js';
import { visit } from './visit.js';

const consumer = useConsumer();
const [sample] = samplesOf('docs/old-browsers.md', 'html');

/** Reports the sample's log once it has `count` lines. */
const reportLog = (count) => `<script>
  document.getElementById('log').addEventListener('DOMNodeInserted', function () {
    var lines = this.textContent.trim().split('\\n');
    if (lines.length === ${count}) report(lines);
  }, false);
</script>`;

/** Serves the script from the installed tarball, and a stream that ends after each event, for one token. */
function appFor(token) {
  const script = `${consumer.path}/node_modules/headwater-sse/dist-umd/eventsource.min.js`;
  return express()
    .get('/eventsource.min.js', (_, response) => response.sendFile(script))
    .get('/events', (request, response) => {
      if (request.get('Authorization') !== `Bearer ${token}`) return response.sendStatus(401);
      const id = Number(request.get('Last-Event-ID') ?? 0) + 1;
      openStream(response, { 'Cache-Control': 'no-store' }).end(`retry: 1\nid: ${id}\ndata: ${id} €\n\n`);
    });
}

/** A page that reports the data of the first two events at `url`, which is an ES5 expression. */
const readTwo = (url) => `<script src="/eventsource.min.js"></script><script>
  var data = [];
  var source = new EventSource(${url});
  source.onmessage = function (event) {
    if (data.push(event.data) < 2) return;
    source.close();
    report(data);
  };
</script>`;

describe.each(Object.entries(oldBrowsers))('%s', (name, open) => {
  test('the sample reads and resumes a stream with its token', async () => {
    expect(await visit(open, sample + reportLog(2), appFor('my-token'))).toEqual(['1 €', '2 €']);
  });

  test("the README's sample gets through a 502 with its token, id and delay", async () => {
    const app = express()
      .use('/dist-umd', express.static(`${consumer.path}/node_modules/headwater-sse/dist-umd`))
      .get('/events', guardedFeed());
    const reportData = '<script>console.log = function (data, error) { if (!error) report(data); };</script>';
    expect(await visit(open, reportData + samplesOf('README.md', 'html')[0], app)).toBe('after 42');
  });

  test('the sample shows that another token is refused', async () => {
    expect(await visit(open, sample + reportLog(1), appFor('other'))).toEqual(['The server answered 401']);
  });

  const replays = name !== 'WebKit 534';
  test(`with max-age, a reconnect to another origin ${replays ? 'replays the body' : 'asks again'}`, async () => {
    let count = 0;
    const headers = { 'Cache-Control': 'max-age=60', 'Access-Control-Allow-Origin': '*' };
    const { url } = await serve((_, response) =>
      openStream(response, headers).end(`retry: 50\ndata: ${++count}\n\n`),
    );
    expect(await visit(open, readTwo(`'${url}'`))).toEqual(['1', replays ? '1' : '2']);
  });

  const encoded = name.startsWith('Chromium') ? '%C3%A9' : '%E9';
  test(`on a page in windows-1252, é in the query is sent as ${encoded}`, async () => {
    const app = express()
      .get('/latin', (_, response) =>
        response
          .writeHead(200, { 'Content-Type': 'text/html; charset=windows-1252' })
          .end(`<script>var report = parent.report;</script>${readTwo(`'/events?\\u00e9'`)}`),
      )
      .get('/events', ({ url }, response) => openStream(response).write(`data: ${url}\n\n`.repeat(2)));
    expect((await visit(open, '<iframe src="/latin"></iframe>', app))[0]).toBe(`/events?${encoded}`);
  });
});
