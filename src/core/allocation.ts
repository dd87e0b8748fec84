/** Gives the engine's failures to allocate an array this library's error code. */
import { WidemarginError } from './errors.js';
import type { Task } from './task.js';

/** Runs `action`, and gives a failure to allocate an array its error code. */
export function allocating<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw withMemoryCode(error);
  }
}

/** Runs a task, and gives a failure to allocate an array its error code. */
export function* withMemoryErrors<T>(task: Task<T>): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    throw withMemoryCode(error);
  }
}

/** The engine's failure to allocate an array as OUT_OF_MEMORY; any other error as it is. */
export function withMemoryCode(error: unknown): unknown {
  if (!(error instanceof RangeError && /allocation failed|invalid typed array length/i.test(error.message)))
    return error;
  const message = `An array is too large for this process (${error.message}). Pass fewer rows at a time, or sparse input.`;
  return new WidemarginError('OUT_OF_MEMORY', message, { cause: error });
}
