import { afterThisTurn } from '../../platform/waiting.js';
import { inBackground } from '../async-context.js';

/** Does some writing, and returns how many bytes. */
type Task = () => number;

const BYTES_PER_TURN = 1024 * 1024;

/**
 * Makes streams take turns where each needs an encoding of its own. Other work goes on meanwhile, and Node,
 * which holds all writes until the turn ends, never holds many.
 */
export class Pacer {
  private readonly waiting: Task[] = [];
  private spent = 0;
  private isTurnOpen = false;

  /** Runs the task now if this turn has room, and otherwise after those that wait. */
  run(task: Task): void {
    if (this.spent >= BYTES_PER_TURN || this.waiting.length) this.waiting.push(task);
    else this.spend(task());
  }

  /** Resolves in a turn that has room for work which costs about as much as writing so many bytes. */
  turnFor(bytes: number): Promise<void> {
    return new Promise((resolve) => this.run(() => (resolve(), bytes)));
  }

  private spend(bytes: number): void {
    this.spent += bytes;
    if (!bytes || this.isTurnOpen) return;
    this.isTurnOpen = true;
    inBackground(() => afterThisTurn(() => this.nextTurn()));
  }

  private nextTurn(): void {
    this.isTurnOpen = false;
    this.spent = 0;
    let count = 0;
    while (count < this.waiting.length && this.spent < BYTES_PER_TURN) this.spend(this.waiting[count++]!());
    this.waiting.splice(0, count);
  }
}
