import { describeWith } from '../../support/requirements.js';
import { testModel } from '../model/index.js';
import { testAuthorizingAfar } from '../suite/authorizing.js';
import { testStore } from '../suite/index.js';
import { testJoining } from '../suite/joining.js';
import { testSlowPolls } from '../suite/polls.js';
import { testDeleteInFullFlow, testProcesses } from '../suite/processes.js';
import { useDatabase } from './database.js';
import { postgresWorld } from './world.js';

/** Runs what holds on every store. `setup` is for `useDatabase`. */
export function describeSuite(title, programs, { hasModel = true, ...setup }) {
  describeWith(programs, title, () => {
    const database = useDatabase({ pollInterval: 10, ...setup });
    const { newStore } = database;
    testStore(() => newStore());
    describe('two processes', () => testProcesses(() => newStore()));
    testDeleteInFullFlow(() => newStore());
    const afar = [(address) => newStore({}, address), () => database.address];
    describe('joining on a slow database', () => testJoining(...afar));
    describe('polls on a slow database', () => testSlowPolls(...afar));
    describe('authorizing on a slow database', () => testAuthorizingAfar(...afar));
    if (hasModel)
      describe('the model', () => testModel(() => postgresWorld(database, setup.driver), { isShared: true }));
  });
}
