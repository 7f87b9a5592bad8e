import { reportException } from '../platform/scope.js';

export type Handler = (...values: never[]) => unknown;

/** Handlers by type. One that throws is reported, and stops nothing. */
export class Emitter {
  /** For each handler, whether it runs only once. */
  private readonly byType = new Map<string, Map<Handler, boolean>>();

  add(type: string, handler: Handler, once: boolean): void {
    if (typeof handler !== 'function') throw new TypeError('handler must be a function.');
    this.byType.set(type, (this.byType.get(type) ?? new Map()).set(handler, once));
  }

  remove(type: string, handler?: Handler): void {
    const handlers = this.byType.get(type);
    if (handler) handlers?.delete(handler);
    else handlers?.clear();
    if (!handlers?.size) this.byType.delete(type);
  }

  has(type: string): boolean {
    return this.byType.has(type);
  }

  emit(type: string, ...values: unknown[]): void {
    const handlers = this.byType.get(type);
    if (!handlers) return;
    for (const [handler, once] of [...handlers]) {
      if (!handlers.has(handler)) continue;
      if (once) this.remove(type, handler);
      try {
        handler(...(values as never[]));
      } catch (exception) {
        reportException(exception);
      }
    }
  }
}
