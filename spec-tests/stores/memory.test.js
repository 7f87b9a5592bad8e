import { testStore } from './suite/index.js';

describe('in memory', () => testStore(() => undefined));
