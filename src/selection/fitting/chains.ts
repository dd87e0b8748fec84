/** Orders the fits of a search. A strand's tasks run one after another, and different strands side by side. */
import type { Task } from '../../core/task.js';
import { sideBySide } from './side-by-side.js';

export type Strand = Iterator<Task<void>, void>;

/** The strands of a group take turns, and the next group begins only when a lane would idle, so groups end early. */
export function runStrands(groups: Iterator<Strand[], void>, width: number, isOver: () => boolean): Task<void> {
  const ready = new Map<Strand, Task<void>>();
  // A strand that has ended must not queue again, or it would keep its fold until all the others have had their turn.
  const enqueue = (strand: Strand): void => {
    const { value: task } = strand.next();
    if (task) ready.set(strand, task);
  };
  function* turn(strand: Strand, task: Task<void>): Task<void> {
    yield* task;
    enqueue(strand);
  }
  return sideBySide(width, () => {
    while (!isOver()) {
      for (const [strand, task] of ready) {
        ready.delete(strand);
        return turn(strand, task);
      }
      const { value: group } = groups.next();
      if (!group) break;
      for (const strand of group) enqueue(strand);
    }
    return undefined;
  });
}
