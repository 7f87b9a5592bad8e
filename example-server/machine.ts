import { cpus, freemem, totalmem } from 'node:os';

/** This machine's load, in per cent. */
export interface Reading {
  time: number;
  cpu: number;
  memory: number;
}

function cpuTime(): { busy: number; total: number } {
  let busy = 0;
  let total = 0;
  for (const { times } of cpus()) {
    const all = times.user + times.nice + times.sys + times.irq + times.idle;
    busy += all - times.idle;
    total += all;
  }
  return { busy, total };
}

const percent = (part: number, whole: number): number => (whole ? Math.round((part / whole) * 1000) / 10 : 0);

/** Gives a function that reads the memory in use, and the CPU used since it was last called. */
export function createMeter(): () => Reading {
  let before = cpuTime();
  return () => {
    const now = cpuTime();
    const cpu = percent(now.busy - before.busy, now.total - before.total);
    before = now;
    return { time: Date.now(), cpu, memory: percent(totalmem() - freemem(), totalmem()) };
  };
}
