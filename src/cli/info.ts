import type { Command, OptionValues } from 'commander';
import { describe } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { packageVersion } from '../core/version.js';
import { backendInfo, type Column, loadModel, type Model } from '../index.js';
import { count, print, rounded } from './terminal.js';

const EXAMPLES = `
Examples:
  widemargin info
  widemargin info model.wm --json`;

const CATEGORIES_SHOWN = 8;

export function addInfoCommand(program: Command): void {
  program
    .command('info')
    .description('describe a model file or, without one, this installation')
    .argument('[model]', 'a model file')
    .option('--json', 'print JSON, with numbers in full')
    .addHelpText('after', EXAMPLES)
    .action(info);
}

async function info(modelPath: string | undefined, flags: OptionValues): Promise<void> {
  const facts =
    modelPath === undefined ? { version: packageVersion(), ...backendInfo() } : factsOf(await loadModel(modelPath));
  const json = JSON.stringify(facts, toJsonValue, 2);
  await print(flags.json ? [json] : outline(JSON.parse(json)));
}

export function factsOf(model: Model): object {
  const { estimator, task, vectorCount, kernel, schema, options, report } = model;
  const classes = model.task === 'classification' ? model.classes : undefined;
  return { estimator, task, classes, vectorCount, kernel, schema, options, report };
}

/** JSON would turn an infinite C into null, and a Map of class weights into nothing. */
export function toJsonValue(_key: string, value: unknown): unknown {
  if (value instanceof Map) return Object.fromEntries(value);
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** One `name: value` line a fact, indented under the object that holds it. Empty lists and objects are left out. */
function outline(facts: Record<string, unknown>): string[] {
  return Object.entries(facts).flatMap(([name, value]) => {
    if (isRecord(value)) {
      const lines = outline(value).map((line) => `  ${line}`);
      return lines.length > 0 ? [`${name}:`, ...lines] : [];
    }
    if (name === 'columns' && Array.isArray(value)) return ['columns:', ...value.map(columnLine)];
    const items = [value].flat().map(show);
    return items.length > 0 ? [`${name}: ${items.join(', ')}`] : [];
  });
}

function columnLine({ name, role, categories, fill }: Column, position: number): string {
  const facts: string[] = [role];
  if (categories) {
    const shown = categories.slice(0, CATEGORIES_SHOWN).map(describe);
    if (shown.length < categories.length) shown.push('...');
    facts.push(`${count(categories.length, 'category', 'categories')} (${shown.join(', ')})`);
  }
  if (fill !== undefined) facts.push(`filled with ${rounded(fill)}`);
  return `  ${name === undefined ? position + 1 : describe(name)}: ${facts.join(', ')}`;
}

function show(value: unknown): string {
  if (typeof value === 'number' && !Number.isInteger(value)) return rounded(value);
  // A line break in a label would pass for another fact.
  return typeof value === 'object' || /\p{Cc}/u.test(String(value)) ? JSON.stringify(value) : String(value);
}
