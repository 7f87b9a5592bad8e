import { outputOf } from '../support/processes.js';

// Compiled code is on the heap too, so it would pass for growth, and hide some when it is flushed.
const flags = ['--expose-gc', '--no-opt', '--no-sparkplug', '--no-flush-bytecode'];

test.concurrent(
  '10,000 cycles of open and close leave no socket, timer or listener, and the heap level',
  async () => {
    // The script exits by itself only if no socket is left.
    const { growth, ...left } = JSON.parse(await outputOf(`import './spec-tests/faults/cycles.js';`, flags));
    expect(left).toEqual({ timers: 0, listeners: 0, subscribers: 0 });
    // One closure kept for each cycle would be more than this.
    expect(growth).toBeLessThan(600_000);
  },
  120_000,
);

test.concurrent(
  '10,000 polls leave no socket, timer, listener or topic, and the heap of client and server level',
  async () => {
    const result = JSON.parse(await outputOf(`import './spec-tests/faults/polls.js';`, flags));
    // Each of the four sources was one stream all along, so what it kept was still there to be measured.
    expect(result).toMatchObject({ opens: 4, errors: 0 });
    expect(result.late).toEqual(result.warm);
    expect(result.left).toEqual({ timers: 0, listeners: 0, subscribers: 0 });
    // A poll may begin before the last one's socket is back in the pool.
    expect(result.socketsForEach).toBeLessThanOrEqual(3);
    expect(result.growth).toBeLessThan(600_000);
  },
  120_000,
);
