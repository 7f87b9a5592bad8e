import { chromiumPath } from '../support/chromium.js';
import { openStream, serve } from '../support/fixtures.js';
import { useChromium } from '../support/pages.js';
import { describeWith } from '../support/requirements.js';
import { page, serveApp } from './routes.js';

/** What Android gives to Capacitor's script. Its native side is not here, so a call to it gets no answer. */
const CAPACITOR = `
  <script>
    window.androidBridge = { postMessage() {} };
    window.CapacitorHttpAndroidInterface = { isEnabled: () => true };
    window.WEBVIEW_SERVER_URL = location.origin;
    window.Capacitor = { Plugins: {} };
  </script>
  <script src="/lib/@capacitor/android/capacitor/src/main/assets/native-bridge.js"></script>`;
const LIBRARIES = `
  <script src="/dist-umd/eventsource.min.js"></script>
  <script src="/dist-umd/headwater.min.js"></script>
  <script type="module">import * as lite from '/dist-umd/lite.min.js'; window.lite = lite;</script>`;

/** Runs in the page. Gives the first data that each face reads from `url`, or its error. */
async function readWithEachFace(url) {
  const { Headwater, EventSourcePolyfill, lite } = globalThis;
  const fromSource = (Class) =>
    new Promise((resolve) => {
      const source = new Class(url);
      source.onmessage = source.onerror = ({ data, message }) => resolve(data ?? message, source.close());
    });
  async function fromLoop({ streamEvents }) {
    for await (const { data } of streamEvents(url, { method: 'POST' })) return data;
  }
  const controller = new AbortController();
  const faces = [
    () => fromSource(EventSourcePolyfill),
    () => fromSource(Headwater.EventSource),
    () => fromSource(lite.EventSource),
    () => fromLoop(Headwater),
    () => fromLoop(lite),
    () =>
      new Promise((resolve, reject) => {
        const onmessage = ({ data }) => resolve(data, controller.abort());
        Headwater.fetchEventSource(url, { signal: controller.signal, onmessage, onerror: reject });
      }),
  ];
  const results = [];
  for (const read of faces) results.push(await read());
  return results;
}

describeWith({ Chromium: chromiumPath }, 'every face streams', () => {
  const newProfile = useChromium();

  test.each([
    ['under CapacitorHttp', CAPACITOR, true],
    ["beside an element with the name of Capacitor's fetch", '<p id="CapacitorWebFetch"></p>', false],
  ])('%s', async (_, html, isPatched) => {
    const app = await serveApp((routes) => routes.get('/', page(html + LIBRARIES)));
    // The bridge leaves the app's own origin alone.
    const api = await serve((_, response) =>
      openStream(response, { 'Access-Control-Allow-Origin': '*' }).write('data: a\n\n'),
    );
    const tab = await (await newProfile()).newPage();
    await tab.goto(app.url);
    expect(await tab.evaluate('/CapacitorHttp/.test(fetch)')).toBe(isPatched);
    expect(await tab.evaluate(readWithEachFace, api.url)).toEqual(Array(6).fill('a'));
  });
});
