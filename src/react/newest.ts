import * as React from 'react';

/** A ref to the value of the newest render that was committed. It is set before any other effect runs. */
export function useNewest<Value>(value: Value): { readonly current: Value } {
  const ref = React.useRef(value);
  React.useInsertionEffect(() => {
    ref.current = value;
  });
  return ref;
}
