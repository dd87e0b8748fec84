import { describe, WidemarginError } from '../core/errors.js';
import { invalidOption, isRecord, nonNegativeNumber, type Rule } from '../core/options.js';
import { sum } from '../data/arrays.js';
import { isLabel, type Label } from '../data/labels.js';

/** `balanced` gives every class the same total weight. A class that is not listed has weight 1. */
export type ClassWeight = 'balanced' | Readonly<Record<string, number>> | ReadonlyMap<Label, number>;

function isMap(value: unknown): value is ReadonlyMap<unknown, unknown> {
  return Object.prototype.toString.call(value) === '[object Map]';
}

export const classWeightRule: Rule<ClassWeight> = (value, name) => {
  if (value === 'balanced') return value;
  if (!isRecord(value)) throw invalidOption(name, "'balanced', or an object or a Map from labels to weights", value);
  const given: [unknown, unknown][] = isMap(value) ? [...value] : Object.entries(value);
  const entries = given.map(([label, weight]): [Label, number] => {
    if (!isLabel(label)) throw invalidOption(name, 'keyed by integers, strings or booleans', label);
    return [label, nonNegativeNumber(weight, `${name}[${describe(label)}]`)];
  });
  return isMap(value) ? new Map(entries) : Object.freeze(Object.fromEntries(entries));
};

/** The factor on the weights of each class. `totals` holds the summed sample weight of each. */
export function classFactors(option: ClassWeight | undefined, classes: Label[], totals: Float64Array): Float64Array {
  if (option === 'balanced') {
    const share = sum(totals) / totals.filter((total) => total > 0).length;
    return totals.map((total) => (total > 0 ? share / total : 0));
  }
  const factors = new Float64Array(classes.length).fill(1);
  if (option === undefined) return factors;
  const byLabel = option instanceof Map;
  const positions = new Map(classes.map((label, position) => [byLabel ? label : String(label), position]));
  for (const [key, factor] of byLabel ? option : Object.entries(option)) {
    const position = positions.get(key);
    if (position === undefined) throw unknownClass(key, classes);
    factors[position] = factor;
  }
  return factors;
}

/** The factor that the option lists for a class, which unlike a balanced one needs no knowledge of the others. */
export function listedFactor(option: ClassWeight | undefined, label: Label): number | undefined {
  if (option === undefined || option === 'balanced') return undefined;
  return option instanceof Map ? option.get(label) : Object.getOwnPropertyDescriptor(option, String(label))?.value;
}

const MOST_CLASSES_LISTED = 10;

function unknownClass(key: Label, classes: Label[]): WidemarginError {
  const listed = classes.slice(0, MOST_CLASSES_LISTED).map(describe).join(', ');
  const more = classes.length > MOST_CLASSES_LISTED ? ', ...' : '';
  return new WidemarginError(
    'INVALID_OPTION',
    `Option classWeight names the class ${describe(key)}, which y does not have. Its classes are ${listed}${more}.`,
  );
}
