import { equal } from '../assert.js';
import { standard } from '../registry.js';

const BOM = { bytes: [0xef, 0xbb, 0xbf] };

function reads(name, body, expected, headers) {
  standard(name, async (t) => {
    const { data, untilData } = await t.start({ body: [body, 'data: end\n\n'], headers });
    await untilData('end');
    equal(data(), [...expected, 'end']);
  });
}

/** The second part is sent only once the client has read the first. */
function readsInParts(name, first, second, expected) {
  standard(name, async (t) => {
    const { server, data, untilData } = await t.start({ body: ['data: start\n\n', first] });
    await untilData('start');
    await server.write([second, 'data: end\n\n']);
    await untilData('end');
    equal(data(), ['start', ...expected, 'end']);
  });
}

reads('CR, LF and CRLF end lines, in any mix', 'data: a\rdata: b\ndata: c\r\n\rdata: d\n\r\n', [
  'a\nb\nc',
  'd',
]);
reads('no other character ends a line', 'data: a\u2028b\u2029c\u0085d\ve\f\n\n', [
  'a\u2028b\u2029c\u0085d\ve\f',
]);
reads('a comment is no event', ':hb\n\n:\n\n: data: x\n\n', []);
reads('one space after the colon is dropped', 'data:  hi \n\ndata:\ta\n\ndata:b\n\n', [' hi ', '\ta', 'b']);
reads('empty data lines count', 'data:\ndata:\ndata:x\n\n', ['\n\nx']);
reads('a line with no colon is a field with no value', 'data\n\ndata\ndata\n\n', ['', '\n']);
reads('field names are exact', 'Data: a\n\n data: b\n\ndata : c\n\ndatas: d\n\ndat\n\ndata\0: e\n\n', []);
reads('a block with no data is no event, and its type is forgotten', 'event: x\n\nid: 1\n\ndata: a\n\n', [
  'a',
]);
reads('data keeps its colons and NULs', 'data: a: b\0c\n\n', ['a: b\0c']);
reads('one BOM is dropped', [BOM, 'data: a\n\n', BOM, 'data: b\n\ndata: ', BOM, '\n\n'], ['a', '\ufeff']);
reads('a second BOM is text', [BOM, BOM, 'data: a\n\ndata: b\n\n'], ['b']);
reads(
  'bad bytes become U+FFFD',
  ['data: a', { bytes: [0xff] }, 'b', { bytes: [0xc3] }, '\n\n'],
  ['a\ufffdb\ufffd'],
);
reads('the stream is UTF-8 whatever the charset says', 'data: é…😀\n\n', ['é…😀'], {
  'Content-Type': 'text/event-stream; charset=windows-1252',
});

readsInParts('a CRLF may be split', 'data: a\r', '\ndata: b\r\n\r\n', ['a\nb']);
readsInParts('a field name may be split', 'da', 'ta: a\n\n', ['a']);
readsInParts(
  'a character may be split',
  ['data: ', { bytes: [0xf0, 0x9f] }],
  [{ bytes: [0x98, 0x80] }, '\n\n'],
  ['😀'],
);

standard('an event that ends in two CRs is dispatched at once', async (t) => {
  equal((await (await t.start('data: a\r\r')).until('message')).data, 'a');
});

standard('a line of a megabyte arrives whole', async (t) => {
  const { until } = await t.start({ body: ['data: ', { repeat: 'é123', times: 250000 }, '\n\n'] });
  equal((await until('message')).data.split('é123').length, 250001);
});

standard('an id lasts across events, and an empty one clears it', async (t) => {
  const body = 'id: 1\ndata: a\n\ndata: b\n\nid: x\0y\ndata: c\n\nid: 2\n\ndata: d\n\nid\ndata: e\n\n';
  const { messages, untilData } = await t.start(body);
  await untilData('e');
  equal(
    messages().map((event) => event.lastEventId),
    ['1', '1', '1', '2', ''],
  );
});

standard('each response may begin with a BOM', async (t) => {
  const { data, untilData } = await t.start([
    { body: [BOM, 'retry: 1\ndata: a\n\n'], then: 'end' },
    { body: [BOM, 'data: b\n\ndata: end\n\n'] },
  ]);
  await untilData('end');
  equal(data(), ['a', 'b', 'end']);
});
