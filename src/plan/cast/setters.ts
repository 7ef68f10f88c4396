import type { Field, Kind } from '../../schema/field';
import type { ResolvedPath } from '../../schema/schema-info';

/** Mongoose casts a bound of these kinds without the setters, unless the path is an array. */
const PLAIN_BOUNDS = new Set<Kind>(['number', 'decimal', 'date', 'objectId']);

/** Also true inside `some`, but not of one position, as in `scores.0`. */
const isOfArray = ({ depth, field, path }: ResolvedPath) =>
  depth > 0 || (field.depth > 0 && !/\.\d+$/.test(path));

/** The field that casts a bound of a range at `at`, as Mongoose's `find` would. */
export const forBound = (field: Field, at: ResolvedPath): Field =>
  PLAIN_BOUNDS.has(field.kind) && !isOfArray(at) ? { ...field, convert: undefined } : field;
