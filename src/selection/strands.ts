/** Orders the fits of a search. A strand's tasks run one after another, and different strands side by side. */
import type { Task } from '../data/task.js';
import { sideBySide } from './side-by-side.js';

export type Strand = Iterator<Task<void>, void>;

/** The strands of a group take turns, and the next group begins only when a lane would idle, so groups end early. */
export function runStrands(groups: Iterator<Strand[], void>, width: number, isOver: () => boolean): Task<void> {
  const ready = new Set<Strand>();
  function* turn(strand: Strand, task: Task<void>): Task<void> {
    yield* task;
    ready.add(strand);
  }
  return sideBySide(width, () => {
    while (!isOver()) {
      for (const strand of ready) {
        ready.delete(strand);
        const { value: task } = strand.next();
        if (task) return turn(strand, task);
      }
      const { value: group } = groups.next();
      if (!group) break;
      for (const strand of group) ready.add(strand);
    }
    return undefined;
  });
}
