const MAX_CHANNELS = 10_000;

/**
 * The last disconnect that this process knew of, for the channels that it most recently stopped following.
 * Without it, each slow start would take a channel's old disconnect for a new one.
 */
export class KnownDisconnects {
  private readonly byName = new Map<string, number>();

  get(name: string): number {
    return this.byName.get(name) ?? 0;
  }

  set(name: string, disconnectedAt: number): void {
    const { byName } = this;
    byName.delete(name);
    if (disconnectedAt) byName.set(name, disconnectedAt);
    if (byName.size > MAX_CHANNELS) byName.delete(byName.keys().next().value!);
  }
}
