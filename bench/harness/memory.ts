import { existsSync, readFileSync } from 'node:fs';

/** On Linux `maxRSS` starts at the parent's peak, so the kernel's figure for this address space is read instead. */
export function peakBytes(): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}
