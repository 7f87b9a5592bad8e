import { chromiumPath } from '../support/chromium.js';
import { describeWith } from '../support/requirements.js';
import { useWorkbench, words } from '../support/workbench.js';

describeWith({ Chromium: chromiumPath }, 'the workbench, when its server stops', () => {
  const workbench = useWorkbench();
  const { see, press, ask, open, openTab, startServer } = workbench;
  const stopServer = () => workbench.server.stop();

  /** What a panel shows at one moment. Places are in the chart's units: 15 to a second, and 600 is now. */
  const panel = (id) =>
    workbench.page.$eval(id, (element) => {
      const piecesOf = (name) => element.querySelector(`path.${name}`).getAttribute('d').split('M').slice(1);
      const placesIn = (piece) => piece.match(/(?<=^|[LH])-?[\d.]+/g).map(Number);
      return {
        missed: Number(element.querySelector('[data-field=missed]').textContent),
        lines: piecesOf('cpu').map(placesIn),
        bands: piecesOf('missed').map((piece) => placesIn(piece).slice(0, 2)),
      };
    });

  test('both panels show and name the loss, and place it by time', async () => {
    const stopped = Date.now();
    await stopServer();
    await see('#role', 'The server is away');
    for (const id of ['#headwater', '#native']) await see(`${id} [data-field=pending]`, /^\d\d/);
    expect(await panel('#headwater')).toMatchObject({ missed: 0, bands: [] });
    await startServer();
    await see('#headwater .log', 'channel.gap');
    await see('#headwater .log', /\d\d readings lost, because the server restarted/);
    await see('#native .state', 'closed');
    await see('#headwater .state', 'open');
    const seconds = (Date.now() - stopped) / 1000;

    const ours = await panel('#headwater');
    const hole = [ours.lines[0].at(-1), ours.lines[1][0]];
    expect([ours.lines.length, ours.bands[0]]).toEqual([2, hole]);
    const lost = Number(/(\d+) readings lost/.exec(await workbench.page.innerText('#headwater .log'))[1]);
    expect(ours.missed).toBe(lost);
    expect(lost).toBeLessThan(2 * seconds + 10);
    expect(Math.abs((hole[1] - hole[0]) / 7.5 - (lost + 1))).toBeLessThan(1);

    const native = await panel('#native');
    const end = native.lines[0].at(-1);
    expect([native.lines.length, native.bands]).toEqual([1, [[end, 600]]]);
    expect(Math.abs((600 - end) / 7.5 - native.missed)).toBeLessThan(1.1);
    expect(native.missed).toBeGreaterThanOrEqual(10);
  });

  async function expectRecovery(tab) {
    for (const id of ['#headwater', '#native']) await see(`${id} .log`, 'The server is away. Retry', tab);
    await startServer();
    for (const id of ['#headwater', '#native']) {
      await see(`${id} .state`, 'open', tab);
      await see(`${id} [data-field=id]`, /\d-/, tab);
    }
  }

  test('"Restart both" waits for the server', async () => {
    await stopServer();
    await press('Restart both');
    await expectRecovery(workbench.page);
  });

  test('a tab that takes over from the leading one waits for the server', async () => {
    const other = await openTab();
    await stopServer();
    await workbench.page.close();
    await expectRecovery(other);
    await see('#role', 'This tab holds', other);
  });

  test('a running answer and task say that the server is away, and then that they were lost', async () => {
    await ask(words(1000));
    // The task is over in two seconds, so it is not let through to the server.
    const submitted = workbench.page.waitForResponse('**/submit-task/**');
    await workbench.page.route('**/submit-task/**', (route) => route.fulfill({ status: 202 }));
    await press('Start the task');
    await submitted;
    await stopServer();
    for (const form of ['#tokens', '#task']) await see(`${form} output`, 'The server is away');
    await startServer();
    for (const form of ['#tokens', '#task']) await see(`${form} output`, 'was lost');
    expect(await workbench.page.textContent('#answer')).toMatch(/^w0\. w1\./);
  });

  test('an answer and a task that are asked for meanwhile say so, and work once it is back', async () => {
    await stopServer();
    await workbench.page.fill('[name=prompt]', words(3));
    await press('Send');
    await press('Start the task');
    for (const form of ['#tokens', '#task']) await see(`${form} output`, 'The server is away');
    await startServer();
    await see('#tokens output', 'Done');
    expect(await workbench.page.textContent('#answer')).toBe(words(3));
    await press('Start the task');
    await see('#task output', 'There are 148,933.');
  });

  test('Stop works without the server, and the answer stays after a restart and a reload', async () => {
    await ask(words(1000));
    await stopServer();
    await press('Stop');
    await see('#tokens output', 'Stopped here. The server is away');
    await startServer();
    await workbench.page.reload();
    await see('#answer', 'w1.');
  });

  test('the other pages report the loss too', async () => {
    const [tabs, legacy] = [await open('/tabs.html'), await open('/legacy.html')];
    await see('.log', 'CPU', tabs);
    await see('#cpu', '%', legacy);
    await stopServer();
    await startServer();
    await see('.log', 'some events were lost', tabs);
    await see('#gap', 'readings were lost', legacy);
  });
});
