/** A server may give each event a name of its own, so only this many names are remembered. */
const MAX_NAMES = 1000;

/** The data of the newest event of each name, and under `*` that of the newest of all. */
export class LatestData {
  /** The name that came longest ago is first. */
  private readonly byName = new Map<string, { data: unknown }>();
  private ofAll: { data: unknown } | undefined;

  get(name: string): { data: unknown } | undefined {
    return name === '*' ? this.ofAll : this.byName.get(name);
  }

  set(name: string, data: unknown): void {
    const { byName } = this;
    if (name === '*') return void (this.ofAll = { data });
    byName.delete(name);
    byName.set(name, { data });
    if (byName.size > MAX_NAMES) byName.delete(byName.keys().next().value!);
  }
}
