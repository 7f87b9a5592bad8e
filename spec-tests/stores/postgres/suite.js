import { describeWith } from '../../support/requirements.js';
import { testStore } from '../suite/index.js';
import { testProcesses } from '../suite/processes.js';
import { useDatabase } from './database.js';

/** Runs what holds on every store. `setup` is for `useDatabase`. */
export function describeSuite(title, programs, setup) {
  describeWith(programs, title, () => {
    const { newStore } = useDatabase({ pollInterval: 10, ...setup });
    testStore(() => newStore());
    describe('two processes', () => testProcesses(() => newStore()));
  });
}
