import { createContext, post, scope } from './context.js';
import { scenariosFor } from './registry.js';
import './scenarios/index.js';

export { scenariosFor };

const GIVE_UP_AFTER = 10000;

function onUncaught(report) {
  if (!scope.location && scope.process?.on && !scope.Deno) {
    scope.process.on('uncaughtException', report).on('unhandledRejection', report);
    return;
  }
  ['error', 'unhandledrejection'].forEach((type) =>
    scope.addEventListener(type, (event) => {
      event.preventDefault();
      // workerd also calls a failed read unhandled, and takes that back a moment later.
      if (event.promise && scope.WebSocketPair)
        setTimeout(() => event.promise.isHandled || report(event.reason));
      else report(event.error || event.reason || event);
    }),
  );
  scope.addEventListener('rejectionhandled', ({ promise }) => (promise.isHandled = true));
}

/** Runs the scenarios that suit `target`, in turn, and posts the outcome of each. */
export async function runSuite(library, target, watchUncaught = onUncaught) {
  let context;
  watchUncaught((exception) => context.uncaught.add(exception));

  for (const { name, run } of scenariosFor(target.traits)) {
    if (target.names.indexOf(name) < 0) continue;
    context = createContext({ library, ...target });
    // A known deviation may show as an event that never comes.
    const patience = target.deviations.indexOf(name) < 0 ? GIVE_UP_AFTER : GIVE_UP_AFTER / 10;
    let timer, outcome;
    try {
      await new Promise((resolve, reject) => {
        timer = setTimeout(() => reject(new Error('What it waits for did not happen.')), patience);
        Promise.resolve(run(context)).then(resolve, reject);
      });
      const stray = context.uncaught.entries[context.expectedUncaught];
      outcome = stray ? `Uncaught: ${stray.stack || stray.message}` : 'passed';
    } catch (exception) {
      outcome = String(exception);
    }
    clearTimeout(timer);
    context.cleanUp();
    await post(`${target.origin}/results`, { name, outcome });
  }
}
