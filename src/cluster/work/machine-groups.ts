/** Divides the machines of a multiclass fit between jobs. */
import { sequence } from '../../data/arrays.js';
import { isPairwise } from '../../inference/multiclass.js';
import type { ClassifierHead } from '../../inference/state.js';

const MOST_GROUPS = 256;

/**
 * A backend centers the rows that a batch uses, so every group must use all rows to get the bits of a local fit. A group
 * of pairs is therefore a round of a round-robin tournament between the classes.
 */
export function machineGroups({ multiclass, classes: { length } }: ClassifierHead, machineCount: number): Int32Array[] {
  if (!isPairwise(multiclass)) {
    const count = Math.min(machineCount, MOST_GROUPS);
    const edge = (group: number): number => Math.floor((group * machineCount) / count);
    return Array.from({ length: count }, (_, group) => sequence(machineCount).subarray(edge(group), edge(group + 1)));
  }
  const groups = Array.from({ length: length - 1 - (length % 2) }, (): number[] => []);
  for (let a = 0, machine = 0; a < length; a++) {
    for (let b = a + 1; b < length; b++) groups[roundOf(a, b, length)].push(machine++);
  }
  return groups.map((machines) => Int32Array.from(machines));
}

/** By the circle method, for `a < b`: in round `r` those meet whose numbers add up to `2 r`, and `r` itself is left over. */
function roundOf(a: number, b: number, players: number): number {
  const rounds = players - 1 + (players % 2);
  // Of an even number, the last player meets whoever is left over.
  if (b === rounds) return a;
  const round = (((a + b) * (rounds + 1)) / 2) % rounds;
  if (players % 2 === 0 || round < rounds - 2) return round;
  // Of an odd number, the last two rounds are shared out so that each of the others gets a pair with its idle player.
  return round === rounds - 1 || b === rounds - 1 ? a : b;
}
