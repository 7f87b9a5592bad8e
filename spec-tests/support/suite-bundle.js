import { readFileSync } from 'node:fs';
import { transform } from '@swc/core';
import { rollup } from 'rollup';

let bundle;

/** The suite as one ES5 script that sets the global `Suite`. */
export function suiteBundle() {
  return (bundle ??= build());
}

async function build() {
  const { output } = await (await rollup({ input: 'spec-tests/suite/index.js' })).generate({ format: 'cjs' });
  const { code } = await transform(output[0].code, {
    isModule: false,
    env: { targets: 'ie 9', exclude: ['transform-typeof-symbol'] },
    jsc: { assumptions: { iterableIsArray: true } },
  });
  // PhantomJS has no Promise or Symbol. The suite gets its own, which the library cannot see.
  const polyfill = readFileSync('node_modules/promise-polyfill/lib/index.js', 'utf8');
  return `(function (scope, exports) {
    var Promise = scope.Promise || (function (module) { ${polyfill}; return module.exports; })({});
    var Symbol = scope.Symbol || function () {};
    if (!Symbol.iterator) Symbol.iterator = '@@iterator';
    (function () { ${code} })();
    scope.Suite = exports;
  })(typeof globalThis === 'undefined' ? self : globalThis, {});`;
}
