/** Runs `action` while `target` has the properties of `changes`, and then puts back what was there. */
export function withProperties<Result>(target: object, changes: object, action: () => Result): Result {
  const before = Object.keys(changes).map(
    (name) => [name, Object.getOwnPropertyDescriptor(target, name)] as const,
  );
  Object.defineProperties(target, Object.getOwnPropertyDescriptors(changes));
  try {
    return action();
  } finally {
    for (const [name, descriptor] of before) {
      if (descriptor) Object.defineProperty(target, name, descriptor);
      else Reflect.deleteProperty(target, name);
    }
  }
}
