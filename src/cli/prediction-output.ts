/** The forms in which `predict` prints. */
import Papa from 'papaparse';
import type { Label, Model } from '../index.js';
import { print } from './terminal.js';

/** The values of one row, by kind. */
export type Answer = readonly (readonly Label[])[];

export interface Output {
  /** A dropped row has no answer. Resolves to false once the reader has gone. */
  write(answers: readonly (Answer | undefined)[]): Promise<boolean>;
  /** `facts` are for the forms that have room for them. */
  end(facts: object): Promise<boolean>;
}

export type Kind = 'predictions' | 'decisionValues' | 'probabilities';

/** What a spreadsheet would run. A lone sign and a signed whole number are harmless, and common as labels. */
const FORMULA = /^(?![+-]\d*$)\s*[=+@\uff1d\uff0b\uff0d\uff20-]/;
/** What it would also turn into a number, a date or a time. */
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}(?![a-z])';
const CONVERTED = new RegExp(
  `${FORMULA.source}|^(?=.*\\d)([\\d\\s.,:/%()\\p{Sc}+-]|(?<=\\d)(e|t(?=\\d)| ?[ap]m$)|${MONTH})+$`,
  'iu',
);
const LINES_A_WRITE = 10_000;

/** A leading apostrophe keeps a cell text. Quotes keep it one cell, whichever delimiter the spreadsheet expects. */
function cellWriter(escapeFormulae: RegExp): (value: Label) => string {
  const cells = new Map<string, string>();
  return (value) => {
    if (typeof value !== 'string') return String(value);
    const cell = cells.get(value) ?? Papa.unparse([[value]], { escapeFormulae, quotes: /[;\t]/.test(value) });
    cells.set(value, cell);
    return cell;
  };
}

export function lineOutput(): Output {
  const cell = cellWriter(FORMULA);
  return {
    write: (answers) => print(answers.map((answer) => answer?.flat().map(cell).join('\t') ?? '')),
    end: async () => true,
  };
}

export function csvOutput(model: Model, kinds: readonly Kind[]): Output {
  const cell = cellWriter(CONVERTED);
  let names: string[] | undefined;
  return {
    write(answers) {
      const isFirst = names === undefined;
      names ??= answers.find(Boolean)?.flatMap((values, k) => headings(model, kinds[k], values.length));
      const blank = names?.slice(1).map(() => ',');
      const lines = answers.map((answer) => answer?.flat().map(cell).join(',') ?? `""${blank?.join('')}`);
      return print(isFirst && names ? [names.map(cell).join(','), ...lines] : lines);
    },
    end: async () => true,
  };
}

function headings(model: Model, kind: Kind, count: number): string[] {
  const stem = { predictions: 'prediction', decisionValues: 'decision', probabilities: 'probability' }[kind];
  if (count === 1) return [stem];
  const parts = model.task === 'classification' ? model.classes : model.task === 'regression' ? model.quantiles : [];
  return Array.from({ length: count }, (_, k) => `${stem} ${parts?.[k] ?? k + 1}`);
}

/** One object, with a list of each kind. It is printed in pieces, since it may be longer than a string can be. */
export function jsonOutput(kinds: readonly Kind[]): Output {
  const pieces = kinds.map((): string[] => []);
  return {
    async write(answers) {
      for (let from = 0; from < answers.length; from += LINES_A_WRITE) {
        for (const [k, list] of pieces.entries()) {
          const rows = answers.slice(from, from + LINES_A_WRITE).map((answer) => answer?.[k]);
          list.push(JSON.stringify(rows.map((values) => (values?.length === 1 ? values[0] : values))).slice(1, -1));
        }
      }
      return true;
    },
    async end(facts) {
      for (const [k, list] of pieces.entries()) {
        for (const [at, piece] of list.entries()) {
          const opening = at === 0 ? `${k === 0 ? '{' : ''}"${kinds[k]}":[` : '';
          if (!(await print([`${opening}${piece}${at === list.length - 1 ? ']' : ''},`]))) return false;
        }
      }
      return print([JSON.stringify(facts).slice(1)]);
    },
  };
}
