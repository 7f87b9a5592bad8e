import { createNodeTransport } from '../../src/transport/node/transport.js';

/** Makes one request on the bare transport. Gives its `head` and what `echo` has `seen`, or its `error`. */
export async function exchanged(request, options = {}) {
  let exchange, head;
  const outcome = await new Promise((resolve) => {
    exchange = createNodeTransport(options)(
      { method: 'GET', headers: {}, ...request },
      {
        onResponse(response) {
          head = response;
          exchange.resume();
        },
        onText: (text) => text && resolve({ head, seen: JSON.parse(text.slice('data:'.length)) }),
        onEnd: () => resolve({ head }),
        onFailure: (error, isFinal) => resolve({ error, isFinal }),
      },
    );
  });
  exchange.abort();
  return outcome;
}
