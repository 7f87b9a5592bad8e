import { outputOf } from '../support/processes.js';

test('many clients on one signal cause no warning, all stop at its abort, and leave no listener', async () => {
  const output = await outputOf(`
    import { getEventListeners, once } from 'node:events';
    import { createServer } from 'node:http';
    import * as library from 'headwater-sse';
    process.on('warning', ({ name }) => console.log(name));

    const held = [];
    const server = createServer((_, response) => {
      response.writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();
      if (held.push(once(response, 'close')) === 55) server.emit('full');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const url = 'http://127.0.0.1:' + server.address().port;

    const controller = new AbortController();
    const { signal } = controller;
    const ends = [];
    for (let count = 0; count < 11; count++) {
      new library.EventSource(url, { signal });
      new library.SharedEventSource(url, { signal, key: count });
      ends.push(
        new library.EventClient(url, { signal }).connect(),
        library.streamEvents(url, { signal }).next(),
        library.fetchEventSource(url, { signal }),
        library.readEvents(new ReadableStream(), { signal }).next(),
      );
    }
    // One that has closed takes no other's listener with it.
    new library.EventSource(url, { signal, headers: () => new Promise(() => {}) }).close();
    await once(server, 'full');
    controller.abort();
    await Promise.allSettled([...ends, ...held]);
    console.log(getEventListeners(signal, 'abort').length);
    server.closeAllConnections();
    server.close();`);
  expect(output.trim()).toBe('0');
});
