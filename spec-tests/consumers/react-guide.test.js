import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { samplesOf } from '../package/samples.js';
import { bundle, describeReact } from './react.js';

const samples = samplesOf('docs/react.md', 'tsx').join('');
const imports = new Set(samples.match(/^import .*\n/gm));
const components = [...imports, samples.replace(/^import .*\n/gm, '')].join('');

/** The HTML of a sample's component. It throws if rendering warns. */
async function renderOnServer(version, element) {
  const source = `${components}
    import { renderToString } from 'react-dom/server';
    const Feed = ({ url }) => useEventSource(url).state;
    export const html = renderToString(${element});`;
  const module = {};
  const require = createRequire(resolve('package.json'));
  const complain = (message) => {
    throw new Error(message);
  };
  const run = new Function('module', 'require', 'console', await bundle(version, source, 'node'));
  run(module, require, { error: complain, warn: complain });
  return module.exports.html;
}

describeReact(
  'the samples of docs/react.md',
  (open, version) => {
    const shows = (tab, text) => tab.waitForSelector(`:text-is("${text}")`);

    test('rendering on the server makes no request', async () => {
      const { url, request } = await open();
      const element = `<Feed url="${url}/from-server" />`;
      expect(await renderOnServer(version, element)).toBe('connecting');
      const later = fetch(`${url}/later`);
      const first = await request(1);
      expect(first.url).toBe('/later');
      first.response.end();
      await later;
    });

    test('Room renders on the server, hydrates, and follows its feed', async () => {
      const html = await renderOnServer(version, '<Room name="tea" />');
      expect(html).toBe('<ul></ul>');
      const { tab, run, request, fetches } = await open({ html });
      await run(`window.served = document.querySelector('ul'); hydrate(Room, { name: 'tea' })`);
      (await request(1)).response.writeHead(403).end();
      await tab.click('button:text("Reconnect")');
      const { url, send } = await request(2);
      send('event: typing\ndata: Ann\n\n');
      await shows(tab, 'Ann is typing');
      send('event: said\ndata: {"text":"Hello"}\n\n');
      await shows(tab, 'Hello');
      expect([url, await fetches(), await run('served.textContent')]).toEqual(['/rooms/tea', 2, 'Hello']);
    });

    test('Summary renders on the server, hydrates, and reads an answer', async () => {
      const html = await renderOnServer(version, '<Summary text="A tale" />');
      expect(html).toBe('<button>Summarize</button><output></output>');
      const { tab, run, request } = await open({ html });
      await run(`hydrate(Summary, { text: 'A tale' })`);
      await tab.click('text=Summarize');
      const { body, send, closed } = await request(1);
      send('data: Sh\n\ndata: ort\n\n');
      await shows(tab, 'Short');
      await tab.click('text=Stop');
      await closed;
      expect(body).toBe('A tale');
    });

    test('Unread shares one connection between tabs, and hands it over on unmounting', async () => {
      const leader = await open();
      const follower = await leader.another();
      await leader.run(`render(Unread, { userId: 'ann', token: 'first' })`);
      const first = await leader.request(1);
      await follower.run(`render(Unread, { userId: 'ann', token: 'second' })`);
      // A tab sees only the events since it joined.
      const ticks = setInterval(() => first.send('id: 1\nevent: unread\ndata: {"count":3}\n\n'), 20);
      await Promise.all([leader, follower].map(({ tab }) => shows(tab, '3'))).finally(() =>
        clearInterval(ticks),
      );
      expect(leader.requests).toHaveLength(1);

      await leader.run('unmount()');
      await first.closed;
      const second = await leader.request(2);
      second.send('id: 2\nevent: unread\ndata: {"count":4}\n\n');
      await shows(follower.tab, '4');
      expect(second.headers).toMatchObject({ authorization: 'Bearer second', 'last-event-id': '1' });
    });
  },
  `${components}; Object.assign(globalThis, { Room, Summary, Unread });`,
);
