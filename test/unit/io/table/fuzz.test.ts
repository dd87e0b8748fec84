/** Seeded mutations of sample tables. FUZZ_RUNS asks for more of them. */
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { WidemarginError } from '../../../../src/core/errors.js';
import { runSync } from '../../../../src/core/task.js';
import { checkMatrix } from '../../../../src/data/check-matrix.js';
import { read, rowsOf } from './support.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 600);
const CLEAN = 'id,size,city,w,y\n1,1.5,"Bern, BE",1,a\n2,-3e2,Zürich,2,b\n3,7,"say ""hi""",0,a\n';
const SAMPLES = [
  CLEAN,
  'Title\r\n\r\nsize;city;y\r\n1.234,5; Bern ;0\r\n2,5;"two\r\nlines";1\r\n',
  'sep=|\n1|2|3\n4||6\n',
  'size\tcity\n1\tBern\n',
  Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
  gzipSync(CLEAN),
].map((sample) => Buffer.from(sample));
const INSERTS = ['', ...',;\t|"\n\r .-e09\0\xff\xc3', '""', ' "', ',,,', 'n/a', '1e999', '1,234', '__proto__'];

const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(0, 0, 1, 1, 4, 30), fc.constantFrom(...INSERTS)), {
  minLength: 1,
  maxLength: 4,
});

function mutate(sample, changes) {
  return changes.reduce((bytes, [where, removed, insert]) => {
    const at = where % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, at), Buffer.from(insert, 'latin1'), bytes.subarray(at + removed)]);
  }, sample);
}

function typed(error) {
  expect(error).toBeInstanceOf(WidemarginError);
  expect(['INVALID_DATA_FILE', 'INVALID_OPTION', 'SHAPE_MISMATCH']).toContain(error.code);
  expect(error.message).not.toMatch(/undefined|Option schema/);
  return undefined;
}

test('every outcome is a valid data set or a typed error', async () => {
  const options = fc.record(
    {
      format: fc.constant('csv'),
      missing: fc.constantFrom('drop', 'mean', 0),
      layout: fc.constant('sparse'),
      header: fc.boolean(),
      target: fc.constantFrom(false, '1', 'size'),
      schema: fc.constantFrom((await read(CLEAN, { ignore: ['id'], weight: 'w' })).schema, { width: 2 }),
    },
    { requiredKeys: [] },
  );
  let results = 0;
  const property = fc.asyncProperty(fc.constantFrom(...SAMPLES), edits, options, async (sample, changes, given) => {
    const data = await read(mutate(sample, changes), given).catch(typed);
    if (!data) return;
    results++;
    runSync(checkMatrix(data.X));
    expect(data.X.columns).toBe(data.schema.width);
    expect([0, data.X.rows]).toContain(data.y.length);
    expect(
      [...data.y].filter((label) => label === '' || !(typeof label === 'string' || Number.isFinite(label))),
    ).toEqual([]);
  });
  await fc.assert(property, { seed: 1, numRuns: RUNS });
  expect(results).toBeGreaterThan(RUNS / 50);
});

test('a damaged row is read alike by the parser and from its bytes', async () => {
  const head = 'size,note,city,y\n1.5,x,Bern,0\n2.5,x,,1\n';
  const options = {
    schema: (await read(head, { ignore: ['note'] })).schema,
    header: true,
    delimiter: ',',
    decimal: '.',
    missing: 0,
  };
  const rows = Buffer.from('1.5,x,Bern,0\n"-2","a,b","Bern",1\n 3e1 ,,,0\n');
  const outcome = (before, text) =>
    read(Buffer.concat([Buffer.from(head + before), text]), options).then(
      ({ X, y }) => ({ X: rowsOf(X), y: [...y] }),
      typed,
    );
  // Past the first thousand rows and the first piece, rows are tried as plain ones.
  const filler = `1.5,${'x'.repeat(70)},Bern,0\n`.repeat(2000);
  const property = fc.asyncProperty(edits, async (changes) => {
    const text = mutate(rows, changes);
    // Early in a file, this is a sign of binary data.
    fc.pre(!text.includes(0));
    const [early, late] = [await outcome('', text), await outcome(filler, text)];
    const tail = ({ X, y }, from) => ({ X: X.slice(from), y: y.slice(from) });
    if (!early) expect(late).toBeUndefined();
    else expect(tail(late, 2002)).toEqual(tail(early, 2));
  });
  await fc.assert(property, { seed: 1, numRuns: RUNS / 20 });
});
