// This folder imports Vue as a namespace. A named import that an old Vue lacks would fail before this check.
import * as Vue from 'vue';

/** For the composables. The plugin imports nothing from Vue, and works on older versions too. */
export function assertVueVersion(): void {
  if (!Vue.getCurrentScope)
    throw new TypeError('The composables of headwater-sse/vue need Vue 2.7, or Vue 3.2 or later.');
}
