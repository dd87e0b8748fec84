import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';
import { configure } from '../../../src/backend/budget.js';
import { run } from '../../../src/cli/run.js';

export const MAIN = fileURLToPath(new URL('../../../dist/cli/main.js', import.meta.url));

/** Starts a program. `done` resolves with its exit code and all that it printed. */
export function start(program: string, args: string[], options: { cwd: string; env?: NodeJS.ProcessEnv }) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  return { child, done: once(child, 'close').then(([code]) => ({ code, ...printed })) };
}

/** What `work` prints. Only one may run at a time. */
export async function printedBy(work: () => Promise<unknown>) {
  const printed = { stdout: '', stderr: '' };
  const spies = ['stdout', 'stderr'].map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text, done) => {
      printed[name] += text;
      done?.();
      return true;
    }),
  );
  try {
    await work();
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  return printed;
}

/** Runs a command line in this process, which costs far less than starting one. */
export async function runIn(folder: string, line: string, input: string | Buffer = '') {
  const [home, budget] = [process.cwd(), configure()];
  const stream = Object.assign(Readable.from([Buffer.from(input)]), { fd: 0 });
  const stdin = vi.spyOn(process, 'stdin', 'get').mockReturnValue(stream);
  process.chdir(folder);
  try {
    let code: number | undefined;
    const printed = await printedBy(async () => {
      code = await run(line.split(' ').filter(Boolean), new AbortController().signal);
    });
    return { code, ...printed };
  } finally {
    process.chdir(home);
    configure(budget);
    stdin.mockRestore();
  }
}
