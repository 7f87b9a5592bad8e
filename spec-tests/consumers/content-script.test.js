import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import puppeteer from 'puppeteer-core';
import { firefox, firefoxPreferences } from '../runtimes/browsers.js';
import { afterwards } from '../support/fixtures.js';
import { temporaryFolder } from '../support/processes.js';
import { describeWith } from '../support/requirements.js';
import { page, serveApp } from './routes.js';

/** A string, so that the compiler leaves it as it is. It reads to the fourth event with each face. */
const CONTENT_SCRIPT = `
  const { EventClient, EventSource, SharedEventSource, fetchEventSource, readEvents, streamEvents } = Headwater;
  const url = location.origin + '/count';

  const listen = (source) => new Promise((resolve) => {
    const seen = [];
    source.onmessage = (event) => {
      if (seen.push(event instanceof MessageEvent && event.data) < 4) return;
      source.close();
      resolve(seen.join());
    };
  });
  async function loop(events) {
    const seen = [];
    for await (const { data } of events) if (seen.push(data) === 4) break;
    return seen.join();
  }
  const faces = {
    fetch: () => listen(new EventSource(url, { transport: 'fetch' })),
    xhr: () => listen(new EventSource(url, { transport: 'xhr' })),
    dropIn: () => listen(new globalThis.EventSourcePolyfill(url)),
    shared: () => listen(new SharedEventSource(url)),
    streamEvents: () => loop(streamEvents(url, { reconnect: true })),
    readEvents: async () => loop(readEvents(await fetch(url))),
    async client() {
      const client = new EventClient(url);
      client.connect();
      return loop(client).finally(() => client.disconnect());
    },
    members: () => new Promise((resolve) => {
      const source = new EventSource(url);
      source.onmessage = (event) => {
        source.close();
        const unreadable = [];
        for (const name in event) try { event[name]; } catch { unreadable.push(name); }
        resolve({ unreadable });
      };
    }),
    refusal: () => new Promise((resolve) => {
      new EventSource(location.origin + '/private').onerror = (event) => resolve(event.status);
    }),
  };

  (async () => {
    const results = {};
    for (const name in faces) {
      const silence = new Promise((resolve) => setTimeout(resolve, 5000, 'no answer'));
      results[name] = await Promise.race([Promise.resolve().then(faces[name]), silence]).catch(String);
    }
    fetch(location.origin + '/results', { method: 'POST', body: JSON.stringify(results) });
  })();`;

async function openWithExtension(path, url) {
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: firefox,
    extraPrefsFirefox: firefoxPreferences,
  });
  afterwards(() => browser.close());
  await browser.installExtension(path);
  await (await browser.newPage()).goto(url);
}

describeWith({ Firefox: firefox }, "in a Firefox extension's content script", () => {
  test('every face reads and resumes', async () => {
    const extension = temporaryFolder();
    afterwards(extension.remove);
    const bundles = ['headwater.min.js', 'eventsource-polyfill.min.js'];
    for (const name of bundles) copyFileSync(join('dist-umd', name), join(extension.path, name));
    writeFileSync(join(extension.path, 'content.js'), CONTENT_SCRIPT);
    writeFileSync(
      join(extension.path, 'manifest.json'),
      JSON.stringify({
        manifest_version: 2,
        name: 'Reader',
        version: '1',
        content_scripts: [{ matches: ['http://127.0.0.1/*'], js: [...bundles, 'content.js'] }],
      }),
    );

    let report;
    const results = new Promise((resolve) => (report = resolve));
    const { url } = await serveApp((app) => {
      app.get('/', page(''));
      app.post('/results', async (request, response) =>
        report(JSON.parse(await text(request)), response.end()),
      );
    });
    await openWithExtension(extension.path, url);

    const all = '1,2,3,4';
    expect(await results).toEqual({
      fetch: all,
      xhr: all,
      dropIn: all,
      shared: all,
      streamEvents: all,
      readEvents: '1,2',
      client: all,
      members: { unreadable: [] },
      refusal: 401,
    });
  });
});
