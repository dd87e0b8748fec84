import { createRequire } from 'node:module';

/** By the package's own name, which resolves from the CommonJS bundle too. */
export function packageVersion(): string {
  return createRequire(import.meta.url)('widemargin/package.json').version;
}
