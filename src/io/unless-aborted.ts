import { throwIfAborted } from '../core/errors.js';

/** Waits for work that cannot itself be stopped, such as a read of a silent pipe, until the signal is aborted. */
export async function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  let stop = (): void => undefined;
  await new Promise<unknown>((resolve) => {
    stop = () => resolve(undefined);
    signal?.addEventListener('abort', stop);
    if (signal?.aborted) stop();
    work.then(stop, stop);
  });
  signal?.removeEventListener('abort', stop);
  throwIfAborted(signal);
  return work;
}
