/** This folder is a package of its own, so it cannot import Headwater by name. */
export const headwaterUrl = new URL('../../../dist/node/entries/index.js', import.meta.url).href;

export const importLibrary = (name) => import(name === 'headwater-sse' ? headwaterUrl : name);
