import { postgres15 } from '../../support/postgres-servers.js';
import { describeWith } from '../../support/requirements.js';
import { testPolledProcesses } from '../polled-processes.js';
import { scriptOn, useDatabase } from './database.js';

describeWith({ postgres15 }, 'polls that go to two processes in turn, on PostgreSQL', () => {
  const database = useDatabase();

  testPolledProcesses((body) => scriptOn(database, body));
});
