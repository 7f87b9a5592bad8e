import { describeWith } from '../../support/requirements.js';
import { testModel } from '../model/index.js';
import { testStore } from '../suite/index.js';
import { testProcesses } from '../suite/processes.js';
import { useDatabase } from './database.js';
import { postgresWorld } from './world.js';

/** Runs what holds on every store. `setup` is for `useDatabase`. */
export function describeSuite(title, programs, { hasModel = true, ...setup }) {
  describeWith(programs, title, () => {
    const database = useDatabase({ pollInterval: 10, ...setup });
    const { newStore } = database;
    testStore(() => newStore());
    describe('two processes', () => testProcesses(() => newStore()));
    if (hasModel)
      describe('the model', () => testModel(() => postgresWorld(database, setup.driver), { isShared: true }));
  });
}
