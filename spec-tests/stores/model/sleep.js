/** Unlike that of `node:timers/promises`, it follows virtual time. */
export const sleep = (delay) => new Promise((resolve) => setTimeout(resolve, delay));
