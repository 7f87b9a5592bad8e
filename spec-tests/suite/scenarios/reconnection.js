import { equal } from '../assert.js';
import { standard } from '../registry.js';

const ending = (body) => ({ body: `retry: 1\n\n${body}`, then: 'end' });

async function idAfter(t, body) {
  const { server } = await t.start([ending(body), '']);
  return (await server.request(1)).headers['last-event-id'];
}

standard('a stream that ends is opened again, once', async (t) => {
  const { server, lines, untilData } = await t.start([ending('data: a\n\n'), 'data: b\n\n']);
  await untilData('b');
  await t.settle();
  equal(lines, ['open', 'message:a', 'error:CONNECTING', 'open', 'message:b']);
  equal(await server.methods(), ['GET', 'GET']);
});

standard('a stream that is cut is opened again, once', async (t) => {
  const { server, lines, untilData } = await t.start(['retry: 1\ndata: a\n\n', 'data: b\n\n']);
  await untilData('a');
  await server.cut();
  await untilData('b');
  await t.settle();
  equal(lines, ['open', 'message:a', 'error:CONNECTING', 'open', 'message:b']);
  equal(await server.methods(), ['GET', 'GET']);
});

standard('a server that gives no response is tried until it does', async (t) => {
  const { server, source, until, untilData } = await t.start([ending(''), { reset: true }]);
  await until('error', 3);
  equal(source.readyState, 0);
  await server.rescript('data: back\n\n');
  await untilData('back');
});

standard('a 204 stops the reconnecting', async (t) => {
  const { lines, until } = await t.start([ending(''), { status: 204, then: 'end' }]);
  await until('error', 2);
  await t.settle();
  equal(lines, ['open', 'error:CONNECTING', 'error:CLOSED']);
});

standard('the last id is sent, and kept on the next connection', async (t) => {
  const { server, untilData } = await t.start([ending('id: 41\ndata: a\n\n'), ending('data: b\n\n'), '']);
  equal((await untilData('b')).lastEventId, '41');
  equal((await server.request(1)).headers['last-event-id'], '41');
  equal((await server.request(2)).headers['last-event-id'], '41');
});

standard('an id with no data moves the resume point', async (t) => {
  equal(await idAfter(t, 'id: 1\ndata: a\n\nid: 2\n\n'), '2');
});

standard('an empty id sends no header', async (t) => {
  equal(await idAfter(t, 'id: 1\ndata: a\n\nid:\n\n'), undefined);
});

standard('an id with NUL is ignored', async (t) => {
  equal(await idAfter(t, 'id: 1\ndata: a\n\nid: 2\0\ndata: b\n\n'), '1');
});

standard('the id is sent as UTF-8', async (t) => {
  equal(decodeURIComponent(escape(await idAfter(t, 'id: é…😀\ndata: a\n\n'))), 'é…😀');
});

standard('an unfinished event is discarded, with its id and type', async (t) => {
  const first = ending('id: 1\ndata: a\n\nid: 2\nevent: x\ndata: lost\n');
  const { server, lines, untilData } = await t.start([first, '\ndata: b\n\n'], {}, 'x');
  equal((await untilData('b')).lastEventId, '1');
  equal(lines, ['open', 'message:a', 'error:CONNECTING', 'open', 'message:b']);
  equal((await server.request(1)).headers['last-event-id'], '1');
});

standard('a retry that is not all digits is ignored', async (t) => {
  const wrong = 'retry: 99999x\nretry: 1e9\nretry:  99999\nretry: +99999\nretry: 99999.0\n\n';
  equal((await (await t.start([ending(wrong), 'data: a\n\n'])).until('message')).data, 'a');
});

standard('a retry too long for a timer does not fire at once', async (t) => {
  const { server, until } = await t.start(ending('retry: 99999999999\n\n'));
  await until('error');
  await t.settle();
  equal(await server.methods(), ['GET']);
});
