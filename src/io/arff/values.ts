/** Splits a line of ARFF into its values. Like the table reader's cells, they have one character for each byte. */

/** Makes the error for a fault in the line. `problem` is one or more whole sentences. */
export type Complain = (problem: string) => Error;

export const ARFF_MISSING = '?';

export const QUOTED = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"/.source;
/** An apostrophe within a word opens no quote. */
const QUOTED_OR_COMMENT = new RegExp(`(?<![^ \\t,{])(?:${QUOTED})|%.*`, 'g');
const BETWEEN_COMMAS = new RegExp(`[ \\t]*((?:\\d+[ \\t]+)?(?:${QUOTED})[ \\t]*|[^,]*)(,|$)`, 'y');
const BETWEEN_SPACES = new RegExp(`${QUOTED}|[^ \\t]+`, 'g');
const WHOLLY_QUOTED = new RegExp(`^(?:${QUOTED})$`);

/** `trim` would also take the byte A0, which is part of many characters in UTF-8. */
export function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (text[start] === ' ' || text[start] === '\t') start++;
  while (end > start && (text[end - 1] === ' ' || text[end - 1] === '\t')) end--;
  return text.slice(start, end);
}

export function withoutComment(line: string): string {
  return trimmed(line.includes('%') ? line.replace(QUOTED_OR_COMMENT, (part) => (part[0] === '%' ? '' : part)) : line);
}

/** The items keep their quotes. */
export function splitAtCommas(text: string): string[] {
  if (!/['"]/.test(text)) return text.split(',').map(trimmed);
  const items: string[] = [];
  BETWEEN_COMMAS.lastIndex = 0;
  for (let match = BETWEEN_COMMAS.exec(text); match; match = match[2] ? BETWEEN_COMMAS.exec(text) : null) {
    items.push(trimmed(match[1]));
  }
  return items;
}

/** Weka takes white space for a comma. A line with commas is split at those alone, so a value may hold a space. */
export function splitValues(text: string): string[] {
  const items = splitAtCommas(text);
  return items.length > 1 ? items : (text.match(BETWEEN_SPACES) ?? []);
}

export function unquoted(item: string, complain: Complain): string {
  if (item[0] !== "'" && item[0] !== '"') return item;
  if (!WHOLLY_QUOTED.test(item)) {
    throw complain(
      'A quote does not close at the end of its value. Close it, and put a backslash before a quote within a value.',
    );
  }
  // The escapes of line breaks stay as they are written, so that a row remains one line.
  return item
    .slice(1, -1)
    .replace(/\\([^nr])|\\./g, (whole, letter?: string) => (letter === 't' ? '\t' : (letter ?? whole)));
}
