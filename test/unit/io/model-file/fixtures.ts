import { readdirSync, readFileSync } from 'node:fs';

export const FOLDER = new URL('../../../fixtures/models/v1/', import.meta.url);
/** `[file name, what it predicted]` rows. */
export const fixtures = readdirSync(FOLDER)
  .filter((name) => name.endsWith('.wm'))
  .map((name) => [name, JSON.parse(readFileSync(new URL(name.replace(/wm$/, 'json'), FOLDER), 'utf8'))]);
