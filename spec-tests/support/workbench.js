import { runExampleServer } from './example-server.js';
import { range } from './fixtures.js';
import { freePort } from './listen.js';
import { useChromium } from './pages.js';

export const words = (count) =>
  range(count)
    .map((index) => `w${index}.`)
    .join(' ');

/**
 * Opens the workbench on a phone's screen for each test of the enclosing `describe`. A test fails if a page
 * throws, or asks another origin. The steps act on `page`, unless they are given another tab.
 */
export function useWorkbench() {
  const newProfile = useChromium();
  let port, trouble;

  const workbench = {
    see: (selector, text, tab = workbench.page) =>
      tab.locator(selector).filter({ hasText: text, visible: true }).first().waitFor(),
    press: (name, tab = workbench.page) => tab.getByRole('button', { name, exact: true }).press('Enter'),

    /** From now on, notes each text that an element shows. Gives the function that lists them. */
    async record(selector) {
      const texts = await workbench.page.locator(selector).evaluateHandle((element) => {
        const seen = new Set([element.textContent]);
        new MutationObserver(() => seen.add(element.textContent)).observe(element, { childList: true });
        return seen;
      });
      return () => texts.evaluate((seen) => [...seen]);
    },

    async ask(prompt) {
      await workbench.page.fill('[name=prompt]', prompt);
      await workbench.press('Send');
      await workbench.see('#answer', 'w1.');
    },

    async open(path) {
      const tab = await workbench.profile.newPage();
      tab.on('pageerror', (error) => trouble.push(error.message));
      tab.on(
        'request',
        (request) => request.url().startsWith(workbench.origin) || trouble.push(request.url()),
      );
      await tab.goto(workbench.origin + path);
      return tab;
    },

    async openTab() {
      const tab = await workbench.open('/');
      for (const client of ['#headwater', '#native'])
        await workbench.see(`${client} [data-field=id]`, /\d-/, tab);
      return tab;
    },

    /** On the same port each time in a test. */
    async startServer() {
      workbench.server = await runExampleServer(port);
      workbench.origin = workbench.server.origin;
    },
  };

  beforeEach(async () => {
    port = await freePort();
    trouble = [];
    await workbench.startServer();
    workbench.profile = await newProfile({ viewport: { width: 360, height: 740 } });
    workbench.page = await workbench.openTab();
  });
  afterEach(() => expect(trouble).toEqual([]));
  return workbench;
}
