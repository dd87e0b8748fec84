/** What the forward selections share. */

import { isLate, type Job } from '../../../core/job.js';

/** Even a call that is out of time chooses this many, as in the native core. */
const FEWEST_COLUMNS = 8;

export function hasTimeForMore(chosen: number, count: number, settings: Job): boolean {
  settings.onProgress(chosen / count, 0);
  return chosen < FEWEST_COLUMNS || !isLate(settings);
}
