import { outputOf } from '../support/processes.js';

/** Runs a script of this folder, where it finds these libraries by their names, and gives the JSON that it prints. */
const run = async (name, ...values) =>
  JSON.parse(
    await outputOf(
      `await (await import('./spec-tests/consumers/scripts/${name}.js')).main(...${JSON.stringify(values)})`,
    ),
  );

describe.each(['eventsource', 'headwater-sse'])('with the class of %s', (library) => {
  test("tRPC's httpSubscriptionLink resumes from a tracked id, and stops at the end", async () => {
    expect(await run('trpc', library)).toEqual({
      seen: [1, 2, 3, 4],
      resumedFrom: [null, '2'],
      refusal: 'UNAUTHORIZED',
    });
  });

  test("the MCP SDK's SSEClientTransport sends its headers, calls a tool, and reads a 401", async () => {
    expect(await run('mcp', library)).toEqual({
      answer: 'pong',
      refusal: 401,
      isOurs: library === 'headwater-sse',
    });
  });
});

test.each(['node', 'fetch'])("msw's http and sse handlers answer the %s transport", async (transport) => {
  expect(await run('msw', transport)).toEqual({
    sse: ['1', '2'],
    http: ['from none', 'from 7'],
    posted: ['hi'],
    refusal: [401, 'No'],
  });
});
