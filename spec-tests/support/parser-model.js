import fc from 'fast-check';

/** The standard's parser in its plainest form: the whole stream at once, one line at a time. */
export function model(bytes) {
  const lines = new TextDecoder().decode(bytes).split(/\r\n|\r|\n/);
  const calls = [];
  let lastEventId = '';
  let block = { data: [] };

  for (const line of lines.slice(0, -1)) {
    const [, name, value] = /^([^:]*):? ?(.*)$/s.exec(line);
    if (line === '') {
      if ('id' in block) calls.push({ id: (lastEventId = block.id) });
      if (block.data.length)
        calls.push({ type: block.type || 'message', data: block.data.join('\n'), lastEventId });
      block = { data: [] };
    } else if (name === '') calls.push({ comment: value });
    else if (name === 'data') block.data.push(value);
    else if (name === 'event') block.type = value;
    else if (name === 'id' && !value.includes('\0')) block.id = value;
    else if (name === 'retry' && /^[0-9]+$/.test(value)) calls.push({ retry: Math.min(+value, 2 ** 31 - 1) });
  }
  return calls;
}

const word = fc.constantFrom(
  ...[
    'data',
    'event',
    'id',
    'retry',
    'data:',
    '\ndata: ',
    '\nevent:',
    '\nid: ',
    '\nretry: ',
    'dat',
    'Data',
    'i',
  ],
  ...[':', ' ', '\n', '\n\n', '\r', '\r\n', '\r\n\r\n', '\0', '\ufeff', '7', '99999999999', 'é', '…', '😀'],
);
const piece = fc.oneof(
  { weight: 12, arbitrary: word.map((text) => Buffer.from(text)) },
  { weight: 1, arbitrary: fc.uint8Array({ maxLength: 3 }) },
);

/** Streams that are dense with near misses, and hold some bytes that are no UTF-8. */
export const streamBytes = fc
  .array(piece, { maxLength: 60, size: 'max' })
  .map((pieces) => Buffer.concat(pieces));

export const cutPoints = fc.array(fc.nat(), { maxLength: 40, size: 'max' });

export function chunksOf(bytes, cuts) {
  const points = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b)];
  return points.map((point, index) => bytes.subarray(point, points[index + 1]));
}
