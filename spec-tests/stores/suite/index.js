import { testAnswers } from './answers.js';
import { testAsyncContext } from './async-context.js';
import { testAuthorizing } from './authorizing.js';
import { testChannels } from './channels.js';
import { testOwnDisconnect } from './disconnect.js';
import { testHubStarts } from './hub-starts.js';
import { testHub } from './hub.js';
import { testRegistries } from './listeners.js';
import { testPolls } from './polls.js';
import { testProducers } from './producers.js';
import { createStreams } from './resumable-readers.js';
import { testSaving } from './saving.js';
import { testStats } from './stats.js';

/** What holds on every store. `createStore` returns one that is empty at the start of each test. */
export function testStore(createStore) {
  const create = async (options) => createStreams({ store: await createStore(), ...options });
  describe('a channel', () => testChannels(createStore));
  describe('a hub', () => testHub(createStore));
  describe("a hub's starts", () => testHubStarts(createStore));
  describe('disconnect()', () => testOwnDisconnect(createStore));
  describe('a hub that authorizes', () => testAuthorizing(createStore));
  describe('polls', () => testPolls(createStore));
  describe('stats()', () => testStats(createStore));
  describe('the async context', () => testAsyncContext(createStore));
  describe('a registry', () => testRegistries(createStore));
  describe('a resumable stream', () => {
    testAnswers(create);
    testProducers(create);
    describe('saving it', () => testSaving(create));
  });
}
