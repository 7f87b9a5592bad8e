import { useProgram } from '../../support/redis-servers.js';
import { rootClient, useRedis } from '../../support/redis.js';
import { testOneServer } from '../redis-suite/one-server.js';
import { testOutages } from '../redis-suite/resumable-outages.js';
import { testRedisStore } from '../redis-suite/shared-server.js';
import { testTrouble } from '../redis-suite/trouble.js';
import { servers } from './servers.js';

describe.each(servers)('RedisStore on $name $version', ({ program, version }) => {
  beforeAll(() => useProgram(program));
  const server = useRedis();

  test('it is that server', async () =>
    expect(await server.command('INFO', 'server')).toContain(`_version:${version}`));
  // It differs from 7.0 only in its numbers.
  if (version === '7.2.4') return testTrouble(rootClient);

  describe('shared', () => testRedisStore(rootClient, server));
  describe('of its own', () => {
    testOneServer(rootClient);
    testOutages(rootClient);
  });
});
