/** Reads the warning about a useless model, and does what it says. */

export const uselessWarnings = ({ report }) =>
  report.warnings.filter((warning) => /^(The model (does|calls|rests)|y has)/.test(warning));

/** The options that a warning tells its reader to use or set. */
export function cureIn(warning) {
  const named = [...warning.matchAll(/(?:[Uu]se|and|Try) (\w+): '(\w+)'/g)].map(([, name, value]) => [name, value]);
  const set = [...warning.matchAll(/(?:Set|and) (\w+) to (\d+(?:\.\d+)?(?:e[+-]\d+)?)/g)];
  return Object.fromEntries([...named, ...set.map(([, name, value]) => [name, Number(value)])]);
}
