import { equal } from '../assert.js';
import { scope } from '../context.js';
import { wholeLibrary } from '../registry.js';

wholeLibrary(
  'SharedEventSource: shares where there are Web Locks, and hands over by id',
  async (t, library) => {
    const server = await t.serve('id: 1\ndata: a\n\n', 'id: 3\ndata: c\n\n');
    function open() {
      const source = new library.SharedEventSource(server.url, t.options());
      t.afterwards(() => source.close());
      return t.watch(source, 'named');
    }
    const first = open();
    await first.untilData('a');
    const canShare = !!(scope.navigator && scope.navigator.locks && scope.BroadcastChannel);
    equal([first.source.shared, first.source.isLeader], [canShare, true]);
    if (!canShare) return;

    const second = open();
    await second.until('open');
    await server.write('id: 2\nevent: named\ndata: b\n\n');
    await Promise.all([first.untilData('b'), second.untilData('b')]);
    first.source.close();
    await second.untilData('c');
    equal(second.lines, ['open', 'named:b', 'message:c']);
    equal([(await server.request(1)).headers['last-event-id'], second.source.isLeader], ['2', true]);
  },
);
