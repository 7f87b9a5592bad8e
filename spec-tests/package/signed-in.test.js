import { chromiumPath } from '../support/chromium.js';
import { redisServer } from '../support/redis.js';
import { describeWith } from '../support/requirements.js';
import { testSignedInApp } from '../support/signed-in-suite.js';

describeWith({ 'redis-server': redisServer, Chromium: chromiumPath }, 'the signed-in app, on Redis', () =>
  testSignedInApp(),
);
