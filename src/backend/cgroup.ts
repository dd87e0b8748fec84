/** The limits that Linux control groups, version 1 or 2, put on this process. */
import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

/** Infinity where there is no limit. */
export interface GroupLimits {
  readonly cores: number;
  readonly bytes: number;
}

/** The tightest limits of the process's group and those above it. `root` is the folder that holds `proc` and `sys`. */
export function groupLimits(root = '/'): GroupLimits {
  const read = (...path: string[]): string => {
    try {
      return readFileSync(posix.join(root, ...path), 'utf8').trim();
    } catch {
      return '';
    }
  };
  const [groups, mounts] = [read('proc/self/cgroup'), read('proc/self/mountinfo')];
  const cores = foldersOf('cpu', groups, mounts).map((folder) => {
    const limit = read(folder, 'cpu.max') || `${read(folder, 'cpu.cfs_quota_us')} ${read(folder, 'cpu.cfs_period_us')}`;
    const [quota, period] = limit.split(' ').map(Number);
    return quota / period;
  });
  const bytes = foldersOf('memory', groups, mounts).flatMap((folder) =>
    ['memory.max', 'memory.high', 'memory.limit_in_bytes'].map((file) => Number(read(folder, file))),
  );
  return { cores: tightest(cores), bytes: tightest(bytes) };
}

/** "max", -1 and a missing file all mean no limit. */
function tightest(limits: number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0));
}

/** The folders of the process's group and of its visible ancestors, in the hierarchy that has the controller. */
function foldersOf(controller: string, groups: string, mounts: string): string[] {
  const entries = Array.from(groups.matchAll(/^\d+:([^:\n]*):(.*)$/gm), ([, names, path]) => ({ names, path }));
  const listsIt = (names: string): boolean => names.split(',').includes(controller);
  const group = entries.find(({ names }) => listsIt(names)) ?? entries.find(({ names }) => names === '');
  if (!group) return [];
  return Array.from(mounts.matchAll(/^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/gm))
    .filter(([, , , type, options]) => (group.names === '' ? type === 'cgroup2' : listsIt(options)))
    .flatMap(([, top, mountPoint]) => {
      // A container may be shown its own group as the top, while the path still counts from the host's.
      const below = posix.relative(unescaped(top), group.path).split('/').filter(Boolean);
      const steps = below[0] === '..' || group.path.startsWith('/..') ? [] : below;
      return Array.from({ length: steps.length + 1 }, (_, depth) =>
        posix.join(unescaped(mountPoint), ...steps.slice(0, depth)),
      );
    });
}

/** The list of mounts writes spaces and backslashes in octal. */
function unescaped(path: string): string {
  return path.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
}
