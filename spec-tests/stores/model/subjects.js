import { faces } from './faces.js';
import { Run } from './run.js';
import { withSessions } from './signed-in/plan.js';
import { SignedInRun } from './signed-in/run.js';

/** What the random runs test, by name: a `face`, the class that takes the steps, and what to `extend` a plan with. */
export const subjects = {
  ...Object.fromEntries(Object.keys(faces).map((face) => [face, { face, Run }])),
  'Hub that authorizes': { face: 'Hub', Run: SignedInRun, extend: withSessions },
};
