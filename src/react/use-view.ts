import * as React from 'react';
import type { View } from '../hooks/view.js';

/**
 * Returns the state that `view` shows. Not through `useSyncExternalStore`, whose updates are synchronous:
 * each would restart a transition that is rendering, such as a router's navigation.
 */
export function useView<State extends object>(view: View<State>): State {
  const [snapshot, setSnapshot] = React.useState(view.shown);
  // An insertion effect comes before any effect that could change the view, and `Activity` leaves it in place.
  React.useInsertionEffect(() => view.subscribe(setSnapshot), [view]);
  return (snapshot.view === view ? snapshot : view.shown).state;
}
