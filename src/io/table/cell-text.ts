/** Turns cells from byte strings into text, and compares names as people do. */
import { isUtf8 } from 'node:buffer';
import type { TextFile } from '../text-file.js';

export const FALLBACK_ENCODING = 'windows-1252';

const BEYOND_ASCII = /[\x80-\xff]/;
/** DOS programs end a file with this. */
const END_OF_FILE_MARK = '\x1a';

export class CellDecoder {
  /** The first text that was not UTF-8, when no encoding was given. */
  guessed: string | undefined;
  private readonly decoder: InstanceType<typeof TextDecoder>;

  constructor(
    private readonly file: TextFile,
    private readonly encoding: string | undefined,
  ) {
    this.decoder = new TextDecoder(encoding ?? FALLBACK_ENCODING);
  }

  /** Without the white space around it, and with accents composed. */
  decode(cell: string): string {
    if (!BEYOND_ASCII.test(cell)) return cell === END_OF_FILE_MARK ? '' : cell.trim();
    const bytes = Buffer.from(cell, 'latin1');
    if (this.file.isUnicode || (this.encoding === undefined && isUtf8(bytes)))
      return bytes.toString().trim().normalize();
    // Without `stream`, some releases of Node.js decode windows-1252 as Latin-1, which lacks the euro sign.
    const text = (this.decoder.decode(bytes, { stream: true }) + this.decoder.decode()).trim().normalize();
    if (this.encoding === undefined) this.guessed ??= text;
    return text;
  }

  isBlank(cells: readonly string[], from = 0): boolean {
    for (let at = from; at < cells.length; at++) {
      const first = cells[at].charCodeAt(0);
      if ((first > 0x20 && first < 0x80) || this.decode(cells[at]) !== '') return false;
    }
    return true;
  }
}

/** A copy that shares no memory. A piece of a string keeps the whole alive, and so would keep the file. */
export function detached(text: string): string {
  return structuredClone(text);
}

function folded(name: string): string {
  // Upper case, in which ß and SS are the same.
  return name.trim().toUpperCase().normalize().replace(/\s+/g, ' ');
}

/** Finds a name in a list: as it is spelt or, failing that, in another letter case or spacing. */
export class NameIndex {
  private readonly exact = new Map<string, number[]>();
  private readonly loose = new Map<string, number[]>();

  constructor(names: readonly (string | undefined)[]) {
    const add = (map: Map<string, number[]>, key: string, at: number): unknown =>
      map.get(key)?.push(at) ?? map.set(key, [at]);
    for (const [at, name] of names.entries()) {
      if (name === undefined) continue;
      add(this.exact, name, at);
      add(this.loose, folded(name), at);
    }
  }

  /** Every position that matches. */
  find(name: string): readonly number[] {
    return this.exact.get(name) ?? this.loose.get(folded(name)) ?? [];
  }
}
