import { chromiumPath } from './support/chromium.js';
import { afterwards, range } from './support/fixtures.js';
import { useChromium } from './support/pages.js';
import { describeWith } from './support/requirements.js';
import { startSite } from './support/tabs.js';

describeWith({ Chromium: chromiumPath }, 'ten tabs', () => {
  const newProfile = useChromium();

  test('keep one connection and every event while the leader is removed twenty times', async () => {
    const site = await startSite(await newProfile());
    const { channel, requests } = site;
    const tabs = [];
    async function addTab() {
      tabs.push(await site.openTab());
      await tabs.at(-1).until('open');
    }
    while (tabs.length < 10) await addTab();

    let next = 0;
    const publish = () => channel.publish({ type: next % 2 ? 'named' : null, data: next++ });
    const publishing = setInterval(publish, 10);
    afterwards(() => clearInterval(publishing));

    /** Each tab has one open, and then every number from its first to a new one. */
    async function checkAll() {
      const goal = next;
      await publish();
      for (const lines of await Promise.all(tabs.map((tab) => tab.until(String(goal))))) {
        const first = Number(lines[1]);
        expect(lines.join()).toBe(['open', ...range(lines.length - 1).map((n) => first + n)].join());
      }
    }

    const removals = {
      close: (tab) => tab.run(() => self.source.close()).then(() => tab.page.close()),
      navigate: (tab) => tab.page.goto(`${site.url}/elsewhere`).then(() => tab.page.close()),
      crash: (tab) => tab.crash(),
      freeze: (tab) => tab.freeze(),
    };
    for (const round of range(20)) {
      const way = Object.keys(removals)[round % 4];
      const leading = await Promise.all(tabs.map((tab) => tab.isLeader()));
      expect([leading.filter(Boolean).length, channel.size]).toEqual([1, 1]);
      const [leader] = tabs.splice(leading.indexOf(true), 1);
      const count = requests.entries.length;

      await removals[way](leader);
      await requests.nth(count + 1);
      await checkAll();
      if (way === 'freeze') await leader.thaw().then(() => tabs.push(leader));
      else await addTab();
      await checkAll();
      await site.untilOneConnection();
    }
    await checkAll();
  }, 170_000);
});
