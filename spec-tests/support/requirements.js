/** `describe`, or a skip that says which program is missing. With `REQUIRE_ALL` set, that fails. */
export function describeWith(programs, title, body) {
  const missing = Object.keys(programs).filter((name) => !programs[name]);
  if (!missing.length) return describe(title, body);

  const notice = `${missing.join(' and ')} not found, so these tests did not run: ${title}`;
  if (process.env.REQUIRE_ALL) throw new Error(notice);
  process.stderr.write(`SKIPPED: ${notice}\n`);
  return test.skip(title, () => {});
}
