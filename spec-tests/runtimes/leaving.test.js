import { once } from 'node:events';
import { createLog } from '../suite/context.js';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { firefox, openInFirefox, openInWebKit, webkit, xvfb } from './browsers.js';

/** In the page: starts the named faces, and calls `hear(name, what)` with each one's data and failures. */
function start(names, hear) {
  const { EventClient, EventSource, fetchEventSource, SharedEventSource, streamEvents } = self.Headwater;
  const source = (Class, options) => (url, tell) =>
    Object.assign(new Class(url, options), {
      onmessage: ({ data }) => tell(data),
      onerror: ({ error, retryIn }) => retryIn === 0 || tell(`failed: ${error.kind}`),
    });
  const loop = (options) => async (url, tell) => {
    try {
      for await (const { data } of streamEvents(url, options)) tell(data);
      tell('ended');
    } catch ({ kind }) {
      tell(`failed: ${kind}`);
    }
  };
  const faces = {
    source: source(EventSource),
    shared: source(SharedEventSource),
    post: source(EventSource, { method: 'POST' }),
    postByXhr: source(EventSource, { method: 'POST', transport: 'xhr' }),
    loop: loop(),
    answer: loop({ method: 'POST', endMarker: '[DONE]' }),
    resumable: loop({ method: 'POST', endMarker: '[DONE]', reconnect: true, retry: 1 }),
    client: (url, tell) =>
      new EventClient(url, { reconnect: false })
        .on('*', tell)
        .on('stream.error', ({ kind }) => tell(`failed: ${kind}`))
        .connect(),
    fetchEventSource: (url, tell) =>
      fetchEventSource(url, {
        method: 'POST',
        onmessage: ({ data }) => tell(data),
        onerror: ({ kind }) => (tell(`failed: ${kind}`), 1),
      }),
  };
  for (const name of names) faces[name](`/events/${name}${location.search}`, (what) => hear(name, what));
}

/** In the page: once each face has had an event, goes to `next`. Returns what each has heard, but for ticks. */
function startAndLeave(names, next, onChange = () => {}) {
  const heard = Object.fromEntries(names.map((name) => [name, []]));
  let firsts = 0;
  start(names, (name, what) => {
    if (what === 'tick') return;
    heard[name].push(what);
    onChange(heard);
    if (what === 'first' && ++firsts === names.length) location = next;
  });
  return heard;
}

const report = (value) => fetch('/report', { method: 'POST', body: JSON.stringify(value) });

/** Opens a page that runs `script` with `values`. A stream sends `first`, or `resumed` to a client with its id. */
async function openSite(open, script, values, onOtherRequest) {
  const streams = [];
  const reports = createLog();
  const code = `${start}; ${startAndLeave}; var report = ${report};
    onload = () => setTimeout(${script}, 0, ...${JSON.stringify(values)});`;
  const handle = withLibraryPage(async (request, response) => {
    if (request.url === '/report')
      return response.end(reports.add(JSON.parse(Buffer.concat(await request.toArray()))));
    const name = /^\/events\/(\w+)/.exec(request.url)?.[1];
    if (!name) return onOtherRequest(request, response.setHeader('Content-Type', 'text/html'), streams);
    streams.push({ name, response, closed: once(response, 'close') });
    openStream(response).write(`id: 1\ndata: ${request.headers['last-event-id'] ? 'resumed' : 'first'}\n\n`);
  }, code);
  const { url } = await serve((request, response) =>
    handle(Object.assign(request, { url: request.url.replace(/\?.*/, '') }), response),
  );
  afterwards(open(url).stop);
  return { streams, nextReport: () => reports.nth(1) };
}

// A browser has six connections for a host, so a page has at most four faces.
const GROUPS = [
  ['fetchEventSource', 'loop', 'post', 'source'],
  ['postByXhr', 'client', 'resumable', 'shared'],
];

describeWith({ Chromium: chromiumPath }, "Chromium's back-forward cache", () => {
  test.each([[GROUPS[0]], [GROUPS[1]]])('eight pages in a row load, and let go of %j', async (names) => {
    function visit(names) {
      const page = Number(location.search.slice(1));
      if (page === 8) return history.back();
      onpageshow = ({ persisted }) => persisted && report(`page ${page} was cached`);
      startAndLeave(names, `/?${page + 1}`);
    }
    const { streams, nextReport } = await openSite(openInChromium, visit, [names], (_, response) =>
      response.end(),
    );
    expect(await nextReport()).toBe('page 7 was cached');
    await Promise.all(streams.slice(0, 8 * names.length).map(({ closed }) => closed));
  });

  test.each([
    {
      source: ['first', 'resumed'],
      resumable: ['first', 'resumed'],
      fetchEventSource: ['first', 'failed: network', 'resumed'],
      answer: ['first', 'rest', 'ended'],
    },
    {
      loop: ['first', 'failed: network'],
      post: ['first', 'failed: network'],
      postByXhr: ['first', 'failed: network'],
      client: ['first', 'failed: network'],
    },
  ])('on return, a face resumes, reports the failure, or has its whole answer: %j', async (expected) => {
    function leaveAndReturn(names, count) {
      startAndLeave(names, '/away', (heard) => Object.values(heard).flat().length === count && report(heard));
    }
    async function away({ url }, response, streams) {
      if (url === '/away')
        return response.end('<script src="/left"></script><script>setTimeout(() => history.back())</script>');
      if (url !== '/left') return response.end();
      await Promise.all(streams.map(({ name, closed }) => name === 'answer' || closed));
      streams.find(({ name }) => name === 'answer')?.response.end('data: rest\n\ndata: [DONE]\n\n');
      response.end();
    }
    const values = [Object.keys(expected), Object.values(expected).flat().length];
    expect(await (await openSite(openInChromium, leaveAndReturn, values, away)).nextReport()).toEqual(
      expected,
    );
  });
});

for (const [browser, programs, open] of [
  ['Chromium', { Chromium: chromiumPath }, openInChromium],
  ['Firefox', { firefox }, openInFirefox],
  ['WebKit', { MiniBrowser: webkit, 'xvfb-run': xvfb }, openInWebKit],
]) {
  describeWith(programs, `leaving for a slow page in ${browser}`, () => {
    test.each([[['fetchEventSource', 'loop', 'post', 'answer']], [['postByXhr', 'client', 'resumable']]])(
      'gives %j no error and no second request, while events are arriving',
      async (names) => {
        function leave(names) {
          startAndLeave(names, '/slow', (heard) => (sessionStorage.heard = JSON.stringify(heard)));
        }
        function slow({ url }, response) {
          if (url !== '/slow') return response.end();
          const next = `<script>(${report})(JSON.parse(sessionStorage.heard))</script>`;
          // The old page lives on for as long as the next one takes to come.
          setTimeout(() => response.end(next), 2500);
        }
        const { streams, nextReport } = await openSite(open, leave, [names], slow);
        const ticker = setInterval(
          () => streams.forEach(({ response }) => response.write('data: tick\n\n')),
          2,
        );
        afterwards(() => clearInterval(ticker));
        expect(await nextReport()).toEqual(Object.fromEntries(names.map((name) => [name, ['first']])));
        expect(streams.length).toBe(names.length);
      },
    );
  });
}

describeWith({ firefox }, 'a page that stays after all in Firefox, which has cut its requests', () => {
  test('has each face resume or report the failure', async () => {
    const expected = {
      fetchEventSource: ['first', 'failed: network', 'resumed'],
      resumable: ['first', 'resumed'],
      loop: ['first', 'failed: network'],
      answer: ['first', 'failed: network'],
    };
    function stay(names, count) {
      startAndLeave(
        names,
        '/nothing',
        (heard) => Object.values(heard).flat().length === count && report(heard),
      );
    }
    const values = [Object.keys(expected), Object.values(expected).flat().length];
    const site = await openSite(openInFirefox, stay, values, (_, response) => response.writeHead(204).end());
    expect(await site.nextReport()).toEqual(expected);
  });
});
