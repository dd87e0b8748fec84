/** Orders the fits of a search. A chain's tasks run one after another, and different chains side by side. */
import type { Task } from '../../core/task.js';
import { sideBySide } from './side-by-side.js';

export type Chain = Iterator<Task<void>, void>;

/** The chains of a group take turns, and the next group begins only when a slot would idle, so groups end early. */
export function runChains(groups: Iterator<Chain[], void>, width: number, isOver: () => boolean): Task<void> {
  const ready = new Map<Chain, Task<void>>();
  // A chain that has ended must not queue again, or it would keep its fold until all the others have had their turn.
  const enqueue = (chain: Chain): void => {
    const { value: task } = chain.next();
    if (task) ready.set(chain, task);
  };
  function* turn(chain: Chain, task: Task<void>): Task<void> {
    yield* task;
    enqueue(chain);
  }
  return sideBySide(width, () => {
    while (!isOver()) {
      for (const [chain, task] of ready) {
        ready.delete(chain);
        return turn(chain, task);
      }
      const { value: group } = groups.next();
      if (!group) break;
      for (const chain of group) enqueue(chain);
    }
    return undefined;
  });
}
