export const scenarios = [];

/**
 * Registers a scenario that runs on every target with all of the traits in `needs`, a list with spaces.
 * `a|b` asks for either. The traits are explained in ../support/targets.js.
 */
export function scenario(name, needs, run) {
  scenarios.push({ name, needs: needs.split(' ').filter(Boolean), run });
}

/** What the standard asks for. It runs on the native class too. */
export const standard = (name, run, needs = '') => scenario(name, needs, run);

/** What Headwater's EventSource adds. */
export const extension = (name, run, needs = '') => scenario(name, `headwater ${needs}`, run);

export function scenariosFor(traits) {
  const isMet = (need) => need.split('|').some((trait) => traits.indexOf(trait) >= 0);
  return scenarios.filter(({ needs }) => needs.every(isMet));
}

/** What needs the whole of the main import. `run` gets that as its second argument. */
export const wholeLibrary = (name, run, needs = '') =>
  scenario(name, `library ${needs}`, (t) => run(t, t.library));
