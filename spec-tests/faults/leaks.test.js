import { outputOf } from '../support/processes.js';

test('10,000 cycles of open and close leave no socket, timer or listener, and the heap level', async () => {
  // Compiled code is on the heap too, and would pass for growth.
  const flags = ['--expose-gc', '--no-opt', '--no-sparkplug'];
  // The script exits by itself only if no socket is left.
  const { growth, ...left } = JSON.parse(await outputOf(`import './spec-tests/faults/cycles.js';`, flags));
  expect(left).toEqual({ timers: 0, listeners: 0, subscribers: 0 });
  // One closure kept for each cycle would be more than this.
  expect(growth).toBeLessThan(600_000);
}, 120_000);
