// Servers that stream as OpenAI's chat completions and Anthropic's messages do, when a test tells them to.
import { EventEmitter, once } from 'node:events';
import { json } from 'node:stream/consumers';
import { openStream, serve } from '../support/fixtures.js';

const line = (data) => `data: ${JSON.stringify(data)}\n\n`;
const chunk = (choices) =>
  line({ id: 'chatcmpl-1', object: 'chat.completion.chunk', created: 1, model: 'mock', choices });
const delta = (delta, finish_reason = null) => chunk([{ index: 0, delta, finish_reason }]);
const named = (type, rest) => `event: ${type}\n${line({ type, ...rest })}`;

const message = { id: 'msg_1', type: 'message', role: 'assistant', model: 'mock', content: [] };

export const FORMATS = {
  openai: {
    path: '/v1/chat/completions',
    start: delta({ role: 'assistant', content: '' }),
    token: (content) => delta({ content }),
    // The last chunk, which has the usage, has no choice.
    end: `${delta({}, 'stop')}${chunk([])}data: [DONE]\n\n`,
    errorType: 'server_error',
    error: line({ error: { type: 'server_error', message: 'Private words', param: null, code: null } }),
  },
  anthropic: {
    path: '/v1/messages',
    version: '2026-10-21',
    start:
      named('message_start', { message: { ...message, usage: { input_tokens: 1, output_tokens: 1 } } }) +
      named('content_block_start', { index: 0, content_block: { type: 'text', text: '' } }) +
      named('ping'),
    token: (text) => named('content_block_delta', { index: 0, delta: { type: 'text_delta', text } }),
    end:
      named('content_block_stop', { index: 0 }) +
      named('message_delta', { delta: { stop_reason: 'end_turn' }, usage: { output_tokens: 2 } }) +
      named('message_stop'),
    errorType: 'overloaded_error',
    error: named('error', { error: { type: 'overloaded_error', message: 'Private words' } }),
  },
};

function callOf(format, body, response) {
  const stream = () => (response.headersSent || openStream(response).write(format.start), response);
  const say = (...tokens) => stream().write(tokens.map(format.token).join(''));
  return {
    body,
    closed: once(response, 'close'),
    say,
    /** Goes on until the response closes, so that an ending finds tokens on their way. */
    babble() {
      let count = 0;
      const timer = setInterval(() => response.writableEnded || say(` w${count++}`), 2);
      response.on('close', () => clearInterval(timer));
    },
    finish: () => stream().end(format.end),
    fail: () => stream().end(format.error),
    end: () => stream().end(),
    cut: () => response.socket.destroySoon(),
    refuse: (status, seconds = 1) =>
      response.writeHead(status, { 'Retry-After': seconds }).end('{"error":{}}'),
  };
}

/** `call(n)` waits for the nth request. */
export async function startModel(name) {
  const format = FORMATS[name];
  const calls = [];
  const arrivals = new EventEmitter();
  const { url } = await serve(async (request, response) => {
    if (request.url !== format.path) return response.writeHead(404).end();
    if (request.headers.authorization !== 'Bearer secret') return response.writeHead(401).end();
    if (request.headers['anthropic-version'] !== format.version) return response.writeHead(400).end();
    calls.push(callOf(format, await json(request), response));
    arrivals.emit('call');
  });
  async function call(number = 1) {
    while (calls.length < number) await once(arrivals, 'call');
    return calls[number - 1];
  }
  return { url, calls, call };
}
