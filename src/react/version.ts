// This folder imports React as a namespace. A named import that an old React lacks would fail before this check.
import * as React from 'react';

export function assertReactVersion(): void {
  if (!React.useInsertionEffect) throw new TypeError('headwater-sse/react needs React 18 or later.');
}
