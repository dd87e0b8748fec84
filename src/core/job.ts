import type { JobSettings } from '../backend/backend.js';

export function isLate({ deadline }: Pick<JobSettings, 'deadline'>): boolean {
  return deadline !== undefined && performance.now() >= deadline;
}
