/** Shards are read apart, and each shows only its own index base and categories. */
import { isDeepStrictEqual } from 'node:util';
import type { Column, Schema } from '../../data/schema.js';

/** The schema of all shards together, and whether each has been read as that schema would have it read. */
export function commonSchema(schemas: readonly Schema[]): { schema: Schema; isAgreed: boolean } {
  const [first] = schemas;
  if (!first.columns) {
    const indexBase = schemas.some((each) => each.indexBase === 0) ? 0 : first.indexBase;
    const width = schemas.reduce(
      (most, each) => Math.max(most, each.width + (each.indexBase === indexBase ? 0 : 1)),
      0,
    );
    return { schema: { width, indexBase }, isAgreed: schemas.every((each) => each.indexBase === indexBase) };
  }
  const isAgreed = schemas.every((each) => isDeepStrictEqual(each, first));
  if (isAgreed) return { schema: first, isAgreed };
  const columns = first.columns.map((column, k) => withAllCategories(column, k, schemas));
  const features = columns.filter(({ role }) => role === 'feature');
  const width = features.reduce((total, { categories }) => total + (categories?.length ?? 1), 0);
  return { schema: { width, columns }, isAgreed };
}

function withAllCategories(column: Column, position: number, schemas: readonly Schema[]): Column {
  if (!column.categories) return column;
  const matching = schemas.map(({ columns }) =>
    column.name === undefined ? columns?.[position] : columns?.find(({ name }) => name === column.name),
  );
  return { ...column, categories: [...new Set(matching.flatMap((each) => each?.categories ?? []))].sort() };
}
