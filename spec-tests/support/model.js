import { EventEmitter, on } from 'node:events';

/** A stand-in for a language model, which says what the test tells it to. It can be asked once. */
export function createModel() {
  const emitter = new EventEmitter();
  const steps = on(emitter, 'step');
  let onAbort;
  const model = {
    /** The prompt of each call. */
    prompts: [],
    /** Resolves when a call's signal aborts. */
    aborted: new Promise((resolve) => (onAbort = resolve)),
    say: (...tokens) => tokens.forEach((token) => emitter.emit('step', token)),
    finish: () => emitter.emit('step'),
    fail: () => emitter.emit('step', new Error('A secret of the server.')),
    async *ask(prompt, signal) {
      model.prompts.push(prompt);
      signal.addEventListener('abort', () => {
        onAbort();
        emitter.emit('step', signal.reason);
      });
      for await (const [step] of steps) {
        if (step === undefined) return;
        if (typeof step !== 'string') throw step;
        yield step;
      }
    },
  };
  return model;
}

/** The producer of a resumable stream that asks `model`. */
export const producerOf = (model, prompt) =>
  async function* (signal) {
    for await (const token of model.ask(prompt, signal)) yield { data: { token } };
  };
