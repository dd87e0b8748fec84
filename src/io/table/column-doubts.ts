/** Words the warnings about columns that are read as the file has them, but probably not as its author meant. */
import { describe } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { hasLeadingZeros, numberKey, wordKey } from '../spelling.js';
import type { Categories } from './categories.js';
import { columnLabel, type Field } from './fields.js';
import { isMissing, looksNumeric } from './numbers.js';

/** More categories than this, and than half the rows, look like identifiers. */
const FEW_CATEGORIES = 20;
/** The start of a number that has a unit or a mark, as in 5 kg, <0.1 or '2.5. */
const AMOUNT = /^([^\p{L}\d+-]*)[+-]?\d[\d.,]*/u;
const MOST_TWINS_SHOWN = 5;
const NAMES_PER_STEP = 64;

/** `categories` are those of a text column, after all the `rows` of the file. */
export function* doubtsAbout(field: Field, categories: Categories | undefined, rows: number): Task<string[]> {
  const names = categories?.names ?? [];
  const taken = `The values of ${columnLabel(field)} are taken as ${names.length} categories`;
  if (!field.declared && names.length > Math.max(FEW_CATEGORIES, rows / 2)) {
    return [`${taken} in ${rows} rows. If they are identifiers, dates or free text, set option ignore.`];
  }
  return [
    meaningDoubt(field, taken) ?? (field.declared ? undefined : kindDoubt(field, names, taken)),
    yield* twinsDoubt(field, names, taken),
    categories?.merged,
  ].filter((doubt) => doubt !== undefined);
}

function meaningDoubt(field: Field, taken: string): string | undefined {
  if (!field.meaning) return undefined;
  const leave = `name the column in option ignore. To keep it as it is, name it in option ${field.categories ? 'categorical' : 'numeric'}.`;
  const used = field.categories ? taken : `The values of ${columnLabel(field)} are used as a feature`;
  return {
    counter: `${used}, but they look like a row counter, which gives the label away in a sorted file and says nothing of new rows. To leave it out, ${leave}`,
    identifier: `${used}, but they look like identifiers, which say nothing of new rows. To leave it out, ${leave}`,
    date: `${used}, but they look like dates or times, and later rows will have others. Add numbers such as the month or the hour as features, and ${leave}`,
  }[field.meaning];
}

function kindDoubt({ role }: Field, names: readonly string[], taken: string): string | undefined {
  const number = names.find(looksNumeric);
  if (number)
    return `${taken}, though ${describe(number)} is a number. Option numeric or option categorical settles it.`;
  const present = names.filter((name) => !isMissing(name));
  const shapes = new Set(present.map((name) => (AMOUNT.test(name) ? name.replace(AMOUNT, '$1 ') : undefined)));
  if (role !== 'feature' || present.length < 2 || shapes.size > 1 || shapes.has(undefined)) return undefined;
  return `${taken}, such as ${describe(present[0])}. If they are amounts, save them as plain numbers, and if not, set option categorical.`;
}

/** Of values that differ only in spelling. A schema's own have been warned of in training. */
function* twinsDoubt(field: Field, names: readonly string[], taken: string): Task<string | undefined> {
  const known = field.categories?.length ?? 0;
  // Naming a column in `categorical` is the way to keep codes apart: any numbers as labels, and letters as features.
  const keyOf = (name: string): string => {
    const number = numberKey(name);
    if (number === undefined) return field.declared && field.role === 'feature' ? name : wordKey(name);
    return hasLeadingZeros(name) || (field.declared && field.role === 'target') ? `=${name}` : number;
  };
  const firsts = new Map<string, string>();
  const twins: string[] = [];
  for (const [k, name] of names.length > known ? names.entries() : []) {
    const key = keyOf(name);
    const first = firsts.get(key);
    if (first === undefined) firsts.set(key, name);
    else if (k >= known) twins.push(`both ${describe(first)} and ${describe(name)}`);
    if (twins.length === MOST_TWINS_SHOWN) break;
    if (k % NAMES_PER_STEP === 0) yield;
  }
  if (twins.length === 0) return undefined;
  return `${taken}, among them ${twins.join(', ')}. If these mean the same, spell them one way in the file.`;
}
