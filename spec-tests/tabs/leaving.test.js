import { chromiumPath } from '../support/chromium.js';
import { describeWith } from '../support/requirements.js';
import { startSite } from '../support/tabs.js';

/** In the page: a worker or a frame takes the lead. Resolves once it is open. */
function leadFrom(place) {
  const script = `${document.scripts[0].text}
    new Headwater.SharedEventSource('${location.origin}/events').onopen = () => (self.parent ?? self).postMessage(0);`;
  return new Promise((resolve) => {
    if (place === 'worker') {
      self.worker = new Worker(URL.createObjectURL(new Blob([script])));
      self.worker.onmessage = () => resolve();
    } else {
      addEventListener('message', () => resolve());
      const srcdoc = `<script>${script}</script>`;
      document.body.append(Object.assign(document.createElement('iframe'), { srcdoc }));
    }
  });
}

const ways = {
  reloads: ({ page }) => page.reload(),
  'goes to another page': ({ page }, { url }) => page.goto(`${url}/released`),
  'is closed': ({ page }) => page.close(),
  'removes the frame': ({ run }) => run(() => document.querySelector('iframe').remove()),
  'ends the worker': ({ run }) => run(() => self.worker.terminate()),
};

describeWith({ Chromium: chromiumPath }, 'the other tabs see no event', () => {
  test.each([
    ['page', 'reloads'],
    ['page', 'goes to another page'],
    ['page', 'is closed'],
    ['frame', 'reloads'],
    ['frame', 'removes the frame'],
    ['worker', 'reloads'],
    ['worker', 'ends the worker'],
  ])('when the leader is a %s, and its tab %s', async (place, way) => {
    const site = await startSite();
    const leader = await site.openPage();
    // As most pages have, from their analytics. It runs before ours.
    await leader.run(() => addEventListener('pagehide', () => {}));
    if (place === 'page') await leader.openSource().then(() => leader.until('open'));
    else await leader.run(leadFrom, place);
    const follower = await site.openTab();
    await follower.poll(() => self.source.lastEventId);

    await ways[way](leader, site);
    await site.requests.nth(2);
    await site.channel.publish({ data: 'next' });
    expect(await follower.until('next')).toEqual(['open', 'next']);
  });
});
