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
    let timer, outcome;
    let isOver = false;
    try {
      await new Promise((resolve, reject) => {
        function onWait(what) {
          if (isOver) return;
          clearTimeout(timer);
          // Only the very thing that a deviation says never comes is given up on early.
          const limit = what && what === target.neverComes[name] ? GIVE_UP_AFTER / 10 : GIVE_UP_AFTER;
          timer = setTimeout(() => reject(new Error(`It waited in vain for ${what || 'something'}.`)), limit);
        }
        context = createContext({ library, ...target, onWait });
        onWait();
        Promise.resolve(run(context)).then(resolve, reject);
      });
      const stray = context.uncaught.entries[context.expectedUncaught];
      outcome = stray ? `Uncaught: ${stray.stack || stray.message}` : 'passed';
    } catch (exception) {
      outcome = String(exception);
    }
    isOver = true;
    clearTimeout(timer);
    context.cleanUp();
    await post(`${target.origin}/results`, { name, outcome });
  }
}
