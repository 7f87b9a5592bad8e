import { redisServer, useRedis } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { testModel } from './model/index.js';
import { testModelFindsFaults, testSimulatedModel } from './model/simulated/index.js';
import { redisWorld } from './redis-suite/world.js';

describe('in memory', () => testModel(() => ({ join: () => ({ stop() {} }) }), { isShared: false }));

describe('on a simulated store that notifies', () => testSimulatedModel({ isPolled: false }));
describe('on a simulated store that is polled', () => testSimulatedModel({ isPolled: true }));

// It builds that release, so only the long run has it.
if (process.env.FAULTS)
  describe('the model finds that release 0.3.0 breaks the promise', testModelFindsFaults);

describeWith({ 'redis-server': redisServer }, 'on Redis', () => {
  const server = useRedis();
  testModel(() => redisWorld(server), { isShared: true });
});
