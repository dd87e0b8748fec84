/** Keeps what is dear to load, and drops the least recently used beyond a size. */

interface Entry {
  readonly value: Promise<unknown>;
  bytes: number;
}

/** What one job needs stays, however large, or every job would load it again. */
const FEWEST_ENTRIES = 4;

export class Cache {
  private readonly entries = new Map<string, Entry>();

  constructor(private readonly mostBytes: number) {}

  /** Callers that ask at once share one load. A failure is not kept. */
  get<T>(key: string, load: () => Promise<T>, bytesOf: (value: T) => number): Promise<T> {
    const { entries } = this;
    const entry: Entry = entries.get(key) ?? {
      bytes: 0,
      value: load().then(
        (value) => {
          entry.bytes = bytesOf(value);
          this.trim();
          return value;
        },
        (error) => {
          if (entries.get(key) === entry) entries.delete(key);
          throw error;
        },
      ),
    };
    entries.delete(key);
    entries.set(key, entry);
    return entry.value as Promise<T>;
  }

  private trim(): void {
    let total = [...this.entries.values()].reduce((sum, { bytes }) => sum + bytes, 0);
    for (const [key, { bytes }] of this.entries) {
      if (total <= this.mostBytes || this.entries.size <= FEWEST_ENTRIES) return;
      this.entries.delete(key);
      total -= bytes;
    }
  }
}
