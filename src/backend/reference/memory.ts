import { WidemarginError } from '../../core/errors.js';
import { currentBudget } from '../budget.js';

/** Refuses work that could never fit, in the native core's words. `advice` is a sentence that names a way out. */
export function requireWithinBudget(bytes: number, advice: string): void {
  const [neededMB, { memoryMB }] = [bytes / 2 ** 20, currentBudget()];
  if (neededMB <= memoryMB) return;
  throw new WidemarginError(
    'MEMORY_BUDGET',
    `This job needs ${Math.ceil(neededMB)} MB, but the memory budget is ${memoryMB} MB. ` +
      `Raise it with configure({ memoryMB }). ${advice}`,
  );
}
