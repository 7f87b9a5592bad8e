import { startBufferingProxy } from '../support/buffering-proxy.js';
import { chromiumPath } from '../support/chromium.js';
import { afterwards } from '../support/fixtures.js';
import { describeWith } from '../support/requirements.js';
import { startSite } from '../support/tabs.js';

describeWith({ Chromium: chromiumPath }, 'tabs that share a connection', () => {
  describe.each([
    ['response', true],
    ['body', 'auto'],
  ])('behind a proxy that holds the %s, with polling: %p', (holds, polling) => {
    let site, proxy;
    beforeEach(async () => {
      site = await startSite();
      proxy = await startBufferingProxy(site.url, { holds });
      afterwards(proxy.close);
    });

    /** Each tab names itself in its requests. */
    async function join(name, options) {
      const tab = await site.openPage();
      await tab.page.goto(proxy.url);
      await tab.openSource({
        polling,
        connectTimeout: 100,
        key: 'k',
        headers: { 'X-Tab': name },
        ...options,
      });
      await tab.poll(() => self.lines.length && self.source.lastEventId);
      return tab;
    }
    const requestsOf = (name) => site.arrivals.entries.filter(({ headers }) => headers['x-tab'] === name);

    /** Publishes an event, and gives each tab's lines once it has that. */
    async function deliver(data, ...tabs) {
      await site.channel.publish({ data });
      return Promise.all(tabs.map((tab) => tab.until(data)));
    }

    test('only the leader polls, and when it closes the other goes on from its id', async () => {
      const [leader, follower] = [await join('leader'), await join('follower')];
      await deliver('a', leader, follower);
      expect(await deliver('b', leader, follower)).toEqual(Array(2).fill(['open', 'a', 'b']));
      expect(requestsOf('follower')).toHaveLength(0);

      let openGate;
      site.gate = new Promise((resolve) => (openGate = resolve));
      await leader.page.close();
      await site.channel.publish({ data: 'with no leader' });
      openGate();
      await follower.until('with no leader');
      expect(await deliver('c', follower)).toEqual([['open', 'a', 'b', 'with no leader', 'c']]);
    });

    test('a tab that joins with its own id polls for what it missed, and then stops', async () => {
      const leader = await join('leader');
      const lastEventId = await site.channel.publish({ data: 'in the snapshot' });
      await deliver('since', leader);
      const joiner = await join('joiner', { lastEventId });
      await joiner.until('since');
      await deliver('a', leader, joiner);
      await site.untilOneConnection();
      const count = requestsOf('joiner').length;
      await deliver('b', leader, joiner);
      expect(await deliver('c', leader, joiner)).toEqual([
        ['open', 'in the snapshot', 'since', 'a', 'b', 'c'],
        ['open', 'since', 'a', 'b', 'c'],
      ]);
      expect(requestsOf('joiner')).toHaveLength(count);
    });
  });
});
