// The native side for the Hermes shell, which has no sockets: each request gets the same two events.
globalThis.RN$Bridgeless = true;
globalThis.RN$registerCallableModule = () => {};
globalThis.abortedRequests = 0;
// React Native's ignores what is no timer, as a browser's does. The shell's throws.
globalThis.clearTimeout = (
  (clear) => (timer) =>
    typeof timer === 'number' && clear(timer)
)(clearTimeout);
globalThis.nativeModuleProxy = {
  // The shell's promises run on its own setImmediate, which React Native replaces.
  NativeMicrotasksCxx: { queueMicrotask: setImmediate },
  ExceptionsManager: {},
  NativeReactNativeFeatureFlagsCxx: {
    enableIntersectionObserverByDefault: () => false,
    enableMutationObserverByDefault: () => false,
  },
  PlatformConstants: { getConstants: () => ({}) },
  Networking: {
    sendRequest(method, url, id) {
      const emit = (name, ...values) =>
        setTimeout(() => globalThis.__rctDeviceEventEmitter.emit(name, [id, ...values]), 0);
      emit('didReceiveNetworkResponse', 200, { 'Content-Type': 'text/event-stream' }, url);
      emit('didReceiveNetworkIncrementalData', 'id: 1\ndata: a\n\ndata: b\n\n', -1, -1);
      if (!url.endsWith('?hold')) emit('didCompleteNetworkResponse', null);
    },
    abortRequest: () => globalThis.abortedRequests++,
  },
};
