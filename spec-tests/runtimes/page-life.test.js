import { createLog } from '../suite/context.js';
import { chromiumPath, openInChromium } from '../support/chromium.js';
import { afterwards, openStream, serve } from '../support/fixtures.js';
import { withLibraryPage } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { firefox, openInFirefox } from './browsers.js';

/** In the page: a source of each kind, by its name. */
function connectAll(url) {
  const ours = (transport) => new self.Headwater.EventSource(url, { transport, reconnectInterval: 1 });
  return Object.entries({ native: new EventSource(url), fetch: ours('fetch'), xhr: ours('xhr') });
}

for (const [browser, programs, open] of [
  ['Chromium', { Chromium: chromiumPath }, openInChromium],
  ['Firefox', { firefox }, openInFirefox],
]) {
  /** Opens a page that runs `script`, and gives what that passes to `/report`. `others` serves the rest. */
  async function reportOf(script, headers, others) {
    const reports = createLog();
    const withPage = withLibraryPage(others, `${connectAll}; onload = () => setTimeout(${script});`);
    const { url } = await serve((request, response) => {
      const report = /^\/report\?(.*)/.exec(request.url);
      if (report) return response.end(reports.add(JSON.parse(decodeURIComponent(report[1]))));
      withPage(request, response.setHeaders(new Map(Object.entries(headers))));
    });
    afterwards(open(url).stop);
    return reports.nth(1);
  }

  describeWith(programs, `a page in ${browser}`, () => {
    const stream = ({ url }, response) =>
      url.startsWith('/events') ? openStream(response).write('data: a\n\n') : response.end();

    /** In the page: each source's first event, and its state then. */
    async function reportFirstEvents() {
      const firsts = connectAll('/events?token=1').map(
        ([name, source]) =>
          new Promise((resolve) => {
            source.onmessage = source.onerror = ({ type }) => resolve([name, `${type} ${source.readyState}`]);
          }),
      );
      location = `/report?${JSON.stringify(Object.fromEntries(await Promise.all(firsts)))}`;
    }
    const all = (value) => ({ native: value, fetch: value, xhr: value });

    test('a URL that connect-src forbids gives one error, and CLOSED', async () => {
      const policy = { 'Content-Security-Policy': "connect-src 'none'" };
      expect(await reportOf(reportFirstEvents, policy, stream)).toEqual(all('error 2'));
    });

    test('a policy that only reports stops nothing', async () => {
      const policy = { 'Content-Security-Policy-Report-Only': "connect-src 'none'; report-uri /elsewhere" };
      expect(await reportOf(reportFirstEvents, policy, stream)).toEqual(all('message 1'));
    });

    test.each(['/events', '/events/orders?other'])(
      'a violation by another request, for %s, does not close a source that is connecting',
      async (path) => {
        function connectBesideViolation(otherPath) {
          const firsts = connectAll('/events/orders').map(
            ([name, source]) =>
              new Promise((resolve) => {
                source.onmessage = source.onerror = ({ type }) =>
                  resolve([name, `${type} ${source.readyState}`]);
              }),
          );
          document.addEventListener('securitypolicyviolation', () => setTimeout(() => fetch('/go')));
          fetch(otherPath).catch(() => {});
          Promise.all(firsts).then(
            (all) => (location = `/report?${JSON.stringify(Object.fromEntries(all))}`),
          );
        }
        const elsewhere = await serve((_, response) => response.end());
        const violations = createLog();
        function others(request, response) {
          if (request.url === path) return response.writeHead(302, { Location: elsewhere.url }).end();
          if (request.url === '/go') return response.end(() => violations.add(true));
          void violations.nth(1).then(() => stream(request, response));
        }
        const script = `() => (${connectBesideViolation})('${path}')`;
        const policy = { 'Content-Security-Policy': "connect-src 'self'" };
        expect(await reportOf(script, policy, others)).toEqual(all('message 1'));
      },
    );

    test('leaving the page gives no error', async () => {
      function leave() {
        let opened = 0;
        sessionStorage.errors = '';
        for (const [name, source] of connectAll('/events')) {
          source.onmessage = () => ++opened === 3 && (location = '/slow');
          source.onerror = () => (sessionStorage.errors += name);
        }
      }
      function others(request, response) {
        if (request.url !== '/slow') return stream(request, response);
        // The old page lives on for as long as the next one takes to come.
        const next = '<script>location = "/report?" + JSON.stringify(sessionStorage.errors)</script>';
        setTimeout(() => response.setHeader('Content-Type', 'text/html').end(next), 1500);
      }
      expect(await reportOf(leave, {}, others)).toBe('');
    });

    test('a page that stays after all, as for a download, still gets events', async () => {
      function stay() {
        const source = new self.Headwater.EventSource('/events');
        source.onopen = () => {
          source.onopen = null;
          location = '/nothing';
        };
        source.onmessage = ({ data }) => data === 'later' && (location = '/report?true');
      }
      let hasStayed = false;
      function others(request, response) {
        if (request.url === '/nothing') return response.writeHead(204).end(() => (hasStayed = true));
        openStream(response);
        const timer = setInterval(() => response.write(`data: ${hasStayed ? 'later' : 'a'}\n\n`), 200);
        response.on('close', () => clearInterval(timer));
      }
      expect(await reportOf(stay, {}, others)).toBe(true);
    });
  });
}
