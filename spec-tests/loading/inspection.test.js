import { inspect } from 'node:util';
import { connect, openStream, serve } from '../support/fixtures.js';

async function eventFrom(handler, type) {
  const { source } = connect((await serve(handler)).url);
  return new Promise((resolve) => source.addEventListener(type, resolve));
}
const message = (data) =>
  eventFrom((_, response) => openStream(response).write(`id: 7\ndata: ${data}\n\n`), 'message');

test("console.log shows a message event's data and id", async () => {
  const event = await message('hello');
  expect(inspect(event)).toMatch(/^MessageEvent {\s+type: 'message',\s+data: 'hello',\s+lastEventId: '7',/);
  expect(inspect({ event }, { depth: 0 })).toBe('{ event: [MessageEvent] }');
});

test("console.log shows an error event's message and status", async () => {
  const event = await eventFrom((_, response) => response.writeHead(401).end(), 'error');
  expect(inspect(event)).toMatch(/type: 'error',\s+message: '.*401.*',\s+status: 401,/);
});

test("a message event's keys, JSON and for…in are those of Node's own", async () => {
  function looks(event) {
    const members = [];
    for (const name in event) members.push(name);
    return [Object.keys(event), JSON.stringify(event), members.sort(), String(event)];
  }
  expect(looks(await message('hello'))).toEqual(looks(new MessageEvent('message')));
});

test("Jest's matchers see a message event's data", async () => {
  const event = await message('hello');
  expect(event).toMatchObject({ data: 'hello', lastEventId: '7' });
  expect(event).toEqual(expect.objectContaining({ data: 'hello' }));
  expect(() => expect(event).toBeNull()).toThrow('"hello"');
});
