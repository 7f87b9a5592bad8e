// The globals of a page that tests the hooks.
import * as React from 'react';
import { flushSync } from 'react-dom';
import { createRoot, hydrateRoot } from 'react-dom/client';
import { EventSourceError, SharedEventSource } from 'headwater-sse';
import { useEventSource, useEventStream } from 'headwater-sse/react';

const { createElement, StrictMode, useLayoutEffect } = React;
const strictly = (...element) => createElement(StrictMode, null, createElement(...element));
/** What the hook gave to each render that was committed. */
const commits = [];
let root;

function Probe({ useHook }) {
  const result = useHook();
  useLayoutEffect(() => {
    // StrictMode runs the first commit's effects twice.
    if (result !== globalThis.now) commits.push((globalThis.now = result));
  });
  return null;
}

function render(...element) {
  root ??= createRoot(document.querySelector('main'));
  flushSync(() => root.render(strictly(...element)));
}

Object.assign(globalThis, {
  React,
  EventSourceError,
  SharedEventSource,
  useEventSource,
  useEventStream,
  Probe,
  commits,
  calls: [],
  joined: { initialData: '', reduce: (text, event) => text + event.data },
  render,
  /** Renders a component that calls `useHook`. Each later call renders the same component again. */
  probe: (useHook) => render(Probe, { useHook }),
  hydrate: (...element) => void hydrateRoot(document.querySelector('main'), strictly(...element)),
  unmount: () => root.unmount(),
});
