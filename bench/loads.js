const token = (n) =>
  JSON.stringify({
    id: 'chatcmpl-8f3a2b1c9d7e6f50',
    object: 'chat.completion.chunk',
    created: 1790000000,
    model: 'example-1',
    choices: [{ index: 0, delta: { content: ` word${1000 + (n % 9000)}` }, finish_reason: null }],
  });
const prose = 'Größe, naïve café — 日本語のテキスト, Привет 😀 and some plain words. '.repeat(11);
const sixLines = (n) => [1, 2, 3, 4, 5, 6].map((line) => `line ${line} of event ${n}, with some text`);

/** For each load: its number of events, and the nth as `[data, id]`. */
export const loads = {
  tokens: { count: 200_000, event: (n) => [token(n)] },
  tiny: { count: 500_000, event: (n) => [String(n % 100), String(n)] },
  unicode: { count: 50_000, event: (n) => [JSON.stringify({ n, text: prose })] },
  crlf: { count: 150_000, event: (n) => [sixLines(n).join('\n')], lineEnd: '\r\n' },
  huge: { count: 24, event: (n) => [String(n).padEnd(4 * 1024 * 1024, 'abcdefgh')] },
};

export const WRITE_SIZE = 64 * 1024;

export function* eventsOf(name) {
  for (let n = 0; n < loads[name].count; n++) yield loads[name].event(n);
}

export function bytesOf(name) {
  const { lineEnd = '\n' } = loads[name];
  const blocks = Array.from(eventsOf(name), ([data, id]) => {
    const lines = data.split('\n').map((line) => `data: ${line}`);
    return Buffer.from([...(id ? [`id: ${id}`] : []), ...lines, '', ''].join(lineEnd));
  });
  return Buffer.concat(blocks);
}
