/** Turns cells from byte strings into text, and compares names as people do. */
import { isUtf8 } from 'node:buffer';
import { inChunks } from '../../core/chunks.js';
import { describe } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { COLUMN_COST } from '../../data/schema.js';
import type { TextFile } from '../text-file.js';

type Decoder = InstanceType<typeof TextDecoder>;

const FALLBACK_ENCODING = 'windows-1252';

const BEYOND_ASCII = /[\x80-\xff]/;
/** DOS programs end a file with this. */
const END_OF_FILE_MARK = '\x1a';

export class CellDecoder {
  /** The first text that was not in the expected encoding, as it was read instead. */
  private guessed: string | undefined;
  /** Under another encoding than UTF-8: the first text beyond ASCII as UTF-8 would have it, while all such text fits that. */
  private asUtf8: string | false | undefined;
  private readonly named: Decoder | undefined;
  private readonly fallback = new TextDecoder(FALLBACK_ENCODING);

  constructor(
    private readonly file: TextFile,
    private readonly encoding: string | undefined,
  ) {
    const named = new TextDecoder(encoding, { fatal: true });
    if (named.encoding !== 'utf-8') this.named = named;
  }

  get warnings(): string[] {
    const { file, encoding, guessed, asUtf8 } = this;
    if (asUtf8)
      return [
        `The file is read as ${encoding}, but looks like UTF-8. If it holds ${describe(asUtf8)}, leave option encoding out.`,
      ];
    if (guessed === undefined) return [];
    const misspelt = `is read as ${FALLBACK_ENCODING}. If ${describe(guessed)} is misspelt`;
    if (file.isUnicode)
      return [
        `The file is marked as UTF-8, but has text that is not, which ${misspelt}, save the file again in one encoding.`,
      ];
    if (encoding === undefined) return [`The file is not UTF-8, and ${misspelt}, set option encoding.`];
    return [`The file has text that is not ${encoding}, which ${misspelt}, correct option encoding.`];
  }

  /** Without the white space around it, and with accents composed. */
  decode(cell: string): string {
    if (!BEYOND_ASCII.test(cell)) return cell === END_OF_FILE_MARK ? '' : cell.trim();
    const bytes = Buffer.from(cell, 'latin1');
    const expected = this.asExpected(bytes);
    // The fallback has a character for every byte, so values that differ stay different.
    const text = (expected ?? decodeWhole(this.fallback, bytes)).trim().normalize();
    if (expected === undefined) this.guessed ??= text;
    return text;
  }

  private asExpected(bytes: Buffer): string | undefined {
    const utf8 = isUtf8(bytes) ? bytes.toString() : undefined;
    if (this.file.isUnicode || !this.named) return utf8;
    this.asUtf8 = utf8 === undefined ? false : (this.asUtf8 ?? utf8);
    try {
      return decodeWhole(this.named, bytes);
    } catch {
      return undefined;
    }
  }

  isBlank(cells: readonly string[], from = 0): boolean {
    for (let at = from; at < cells.length; at++) {
      const first = cells[at].charCodeAt(0);
      if ((first > 0x20 && first < 0x80) || this.decode(cells[at]) !== '') return false;
    }
    return true;
  }
}

function decodeWhole(decoder: Decoder, bytes: Buffer): string {
  // Without `stream`, some releases of Node.js decode windows-1252 as Latin-1, which lacks the euro sign.
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}

/** A copy that shares no memory. A piece of a string keeps the whole alive, and so would keep the file. */
export function detached(text: string): string {
  return structuredClone(text);
}

function folded(name: string): string {
  // Upper case, in which ß and SS are the same.
  return name.trim().toUpperCase().normalize().replace(/\s+/g, ' ');
}

function addTo(map: Map<string, number[]>, key: string, at: number): void {
  if (!map.get(key)?.push(at)) map.set(key, [at]);
}

/** Finds a name in a list: as it is spelt or, failing that, in another letter case or spacing. */
export class NameIndex {
  private readonly exact = new Map<string, number[]>();
  private readonly loose = new Map<string, number[]>();

  private indexed = 0;

  constructor(private readonly names: readonly (string | undefined)[]) {}

  /** Does in steps the work that the first `find` would otherwise do at once. */
  *prepared(): Task<this> {
    yield* inChunks(this.names.length, COLUMN_COST, (_, to) => this.indexUpTo(to));
    return this;
  }

  private indexUpTo(end: number): void {
    for (; this.indexed < end; this.indexed++) {
      const name = this.names[this.indexed];
      if (name === undefined) continue;
      addTo(this.exact, name, this.indexed);
      addTo(this.loose, folded(name), this.indexed);
    }
  }

  /** Every position that matches. */
  find(name: string): readonly number[] {
    this.indexUpTo(this.names.length);
    return this.exact.get(name) ?? this.loose.get(folded(name)) ?? [];
  }
}
