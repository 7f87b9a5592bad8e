import { chromiumPath } from '../support/chromium.js';
import { afterwards, range } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { startSite } from '../support/tabs.js';

describeWith({ Chromium: chromiumPath }, 'tabs that are taken away', () => {
  test('ten keep one connection and every event while the leader is removed twenty times', async () => {
    const site = await startSite();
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
      halt: (tab) => tab.halt(),
    };
    for (const round of range(20)) {
      const way = Object.keys(removals)[round % 5];
      const leading = await Promise.all(tabs.map((tab) => tab.isLeader()));
      expect([leading.filter(Boolean).length, channel.size]).toEqual([1, 1]);
      const [leader] = tabs.splice(leading.indexOf(true), 1);
      const count = requests.entries.length;

      const undo = await removals[way](leader);
      await requests.nth(count + 1);
      await checkAll();
      if (typeof undo === 'function') await undo().then(() => tabs.push(leader));
      else await addTab();
      await checkAll();
      await site.untilOneConnection();
    }
    await checkAll();
  }, 120_000);

  test('a plain EventSource that was frozen goes on, with no loss', async () => {
    const site = await startSite();
    const tab = await site.openTab({}, '/events', 'EventSource');
    await tab.until('open');
    const thaw = await tab.freeze();
    for (const data of range(50)) await site.channel.publish({ data }).then(() => tab.run(() => {}));
    await thaw();
    for (const data of ['50', '51']) await site.channel.publish({ data }).then(() => tab.until(data));
    expect((await tab.until('51')).filter((line) => /\d/.test(line))).toEqual(range(52).map(String));
  });
});
