/** Control groups, as folders laid out like /proc and /sys. */
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { defaultBudget } from '../../../src/backend/budget.js';
import { groupLimits } from '../../../src/backend/cgroup.js';
import { scratchFolder } from '../io/scratch.js';

const { folder } = scratchFolder();
const MB = 2 ** 20;
const mountV2 = (at = '/sys/fs/cgroup', top = '/') => `30 23 0:26 ${top} ${at} rw,nosuid shared:4 - cgroup2 cgroup2 rw`;
const mountV1 = (names, top = '/') => `33 32 0:30 ${top} /sys/fs/cgroup/${names} rw - cgroup cgroup rw,${names}`;

/** `files` are named from /sys/fs/cgroup. */
function limitsOf(groups, mounts, files) {
  const root = mkdtempSync(join(folder, 'root-'));
  const all = [
    ['proc/self/cgroup', groups.join('\n')],
    ['proc/self/mountinfo', ['22 1 8:1 / / rw - ext4 /dev/sda1 rw,cpu,memory', ...mounts].join('\n')],
    ...Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]),
  ];
  for (const [name, text] of all) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), `${text}\n`);
  }
  return groupLimits(root);
}

it('reads version 2 in a container', () => {
  const files = { 'cpu.max': '150000 100000', 'memory.max': 512 * MB, 'memory.high': 'max' };
  expect(limitsOf(['0::/'], [mountV2()], files)).toEqual({ cores: 1.5, bytes: 512 * MB });
});

it('takes the tightest of nested groups, and ignores their neighbours', () => {
  const files = {
    'pod/cpu.max': '200000 100000',
    'pod/memory.max': 900 * MB,
    'pod/app/cpu.max': '200000 50000',
    'pod/app/memory.high': 700 * MB,
    'pod/app/a:b/cpu.max': 'max 100000',
    'pod/app/a:b/memory.max': 800 * MB,
    'pod/other/cpu.max': '1000 100000',
  };
  expect(limitsOf(['0::/pod/app/a:b'], [mountV2()], files)).toEqual({ cores: 2, bytes: 700 * MB });
});

it('reads nested groups of version 1, beside an empty version 2', () => {
  const groups = ['5:cpuset:/elsewhere', '4:memory:/m/n', '2:cpu,cpuacct:/a/b', '0::/'];
  const mounts = [mountV1('cpuset'), mountV1('cpu,cpuacct'), mountV1('memory'), mountV2('/sys/fs/cgroup/unified')];
  const files = {
    'cpu,cpuacct/a/cpu.cfs_quota_us': 300000,
    'cpu,cpuacct/a/cpu.cfs_period_us': 100000,
    'cpu,cpuacct/a/b/cpu.cfs_quota_us': -1,
    'cpu,cpuacct/a/b/cpu.cfs_period_us': 100000,
    'memory/m/memory.limit_in_bytes': 256 * MB,
    'memory/m/n/memory.limit_in_bytes': '9223372036854771712',
  };
  expect(limitsOf(groups, mounts, files)).toEqual({ cores: 3, bytes: 256 * MB });
});

it.each([
  ['/docker/abc', 300],
  ['/docker/abc/inner', 100],
  ['/moved/inner', 300],
])('finds the group %s under a mount that begins at the container', (path, megabytes) => {
  const files = { 'memory/memory.limit_in_bytes': 300 * MB, 'memory/inner/memory.limit_in_bytes': 100 * MB };
  expect(limitsOf([`4:memory:${path}`], [mountV1('memory', '/docker/abc')], files).bytes).toBe(megabytes * MB);
});

it('follows a mount point with a space in it', () => {
  expect(limitsOf(['0::/'], [mountV2('/sys/fs/cgroup/a\\040b')], { 'a b/cpu.max': '50000 100000' }).cores).toBe(0.5);
});

it('finds no limit in unlimited, garbled or missing files', () => {
  const none = { cores: Infinity, bytes: Infinity };
  expect(limitsOf(['0::/'], [mountV2()], { 'cpu.max': 'max 100000', 'memory.max': 'max' })).toEqual(none);
  expect(limitsOf(['0::/'], [mountV2()], { 'cpu.max': '5', 'memory.max': 'lots' })).toEqual(none);
  expect(groupLimits(join(folder, 'absent'))).toEqual(none);
});

it('makes the default budget from the limits', () => {
  expect(defaultBudget({ cores: 0.5, bytes: 512 * MB })).toEqual({ threads: 1, memoryMB: 256 });
});
