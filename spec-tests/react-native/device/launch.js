// Runs the suite in a Metro bundle: node launch.js PLATFORM BUNDLE SETTINGS
// The bundle gets a realm of its own, which has only the globals that Hermes and the native side provide.
import { readFileSync } from 'node:fs';
import { createContext, runInContext } from 'node:vm';
import { createBlobs } from './blobs.js';
import { createNetworking } from './networking.js';

const [platform, bundle] = process.argv.slice(2);
const settings = JSON.parse(process.argv[4]);

/** Each native event is a task of its own. */
const emit = (name, value) => setImmediate(() => app.__rctDeviceEventEmitter.emit(name, value));
const blobs = createBlobs();
const { module: Networking, countRequests, failRequests } = createNetworking(platform, blobs, emit);

const app = createContext({
  RN$Bridgeless: true,
  RN$registerCallableModule() {},
  HermesInternal: { hasPromise: () => true },
  console: { ...console },
  setTimeout: (...values) => Number(setTimeout(...values)),
  clearTimeout,
  TextEncoder,
  atob,
  btoa,
  nativeModuleProxy: {
    Networking,
    ...blobs.modules,
    NativeMicrotasksCxx: { queueMicrotask },
    ExceptionsManager: {},
    NativeReactNativeFeatureFlagsCxx: {
      enableIntersectionObserverByDefault: () => false,
      enableMutationObserverByDefault: () => false,
    },
    PlatformConstants: { getConstants: () => ({}) },
    AppState: {
      getConstants: () => ({ initialAppState: 'active' }),
      getCurrentAppState() {},
      addListener() {},
      removeListeners() {},
    },
  },
  /** What scenarios can see of the native side, and do to it. */
  device: {
    countRequests,
    failRequests,
    setAppState: (state) => emit('appStateDidChange', { app_state: state }),
  },
});

runInContext(readFileSync(bundle, 'utf8'), app, bundle);
runInContext(await (await fetch(`${settings.origin}/suite.js`)).text(), app);
await app.Suite.runSuite(app.Headwater, settings, (report) => {
  process.on('uncaughtException', report).on('unhandledRejection', report);
  // That is where React Native's EventTarget reports what a listener throws.
  app.console.error = report;
});
