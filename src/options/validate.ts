/** Throws the `TypeError` that names a wrong option. It never quotes the value, which may be secret. */
export function assertOption(isRight: unknown, name: string, expectation: string): asserts isRight {
  if (!isRight) throw new TypeError(`${name} must ${expectation}.`);
}

/** An option that has one of `types`, or is absent. */
export function readOption<Options, Name extends keyof Options & string>(
  options: Options,
  name: Name,
  ...types: string[]
): NonNullable<Options[Name]> | undefined {
  const value = options[name];
  if (value == null) return undefined;
  assertOption(types.indexOf(typeof value) >= 0, name, 'be a ' + types.join(' or a '));
  return value;
}

/** An option that is a number of 0 or more, or is absent. */
export function readAmount<Options>(options: Options, name: keyof Options & string): number | undefined {
  const value = readOption(options, name, 'number') as number | undefined;
  assertOption(value === undefined || value >= 0, name, 'be 0 or more');
  return value;
}

/** An option that is one of `choices`, or is absent. */
export function readChoice<Options, Choice extends string>(
  options: Options,
  name: keyof Options & string,
  ...choices: Choice[]
): Choice | undefined {
  const value = (options[name] ?? undefined) as Choice | undefined;
  assertOption(value === undefined || choices.indexOf(value) >= 0, name, 'be one of ' + choices.join(', '));
  return value;
}

/** An option that is a number above 0, or is absent. */
export function readPositive<Options>(options: Options, name: keyof Options & string): number | undefined {
  const value = readAmount(options, name);
  assertOption(value !== 0, name, 'be a positive number');
  return value;
}
