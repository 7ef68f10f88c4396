import {
  bsonTypeOf,
  isArray,
  isDate,
  isPlainObject,
  type AnyModel,
  type PlainObject,
} from '../util/objects';
import type { ResolvedPath, SchemaInfo } from '../schema/schema-info';
import { isLeaf } from '../schema/field';
import { not, type Filter } from '../ir/filter';
import { optionError } from './check-options';
import { unknownPathError } from './option-paths';

const LOGICAL = new Set(['$and', '$or', '$nor']);

/** Casting mutates, so it gets a copy. The driver would drop an `undefined`, and so widen. */
function checkedCopy(value: unknown, where: string): unknown {
  if (value === undefined) throw optionError(`"${where}" is undefined`);
  if (isArray(value)) return value.map((item) => checkedCopy(item, where));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) => [key, checkedCopy(child, `${where}.${key}`)]),
  );
}

function withStoredPaths(filter: PlainObject, schemaInfo: SchemaInfo, option: string): PlainObject {
  const entries = Object.entries(filter).map(([key, value]): [string, unknown] => {
    if (LOGICAL.has(key)) {
      // Mongoose removes an empty `$or`, which would let everything through.
      if (!isArray(value) || !value.every(isPlainObject) || (!value.length && key === '$or')) {
        throw optionError(`${key} in "${option}" must be a list of one or more filters`);
      }
      return [key, value.map((clause) => withStoredPaths(clause, schemaInfo, option))];
    }
    if (key.startsWith('$')) return [key, value];
    const found = schemaInfo.locate(key);
    if (found && found.remainder === undefined && found.field.kind !== 'virtual') {
      return [found.path, value];
    }
    if (schemaInfo.schema.get('strict') === false) return [key, value];
    throw unknownPathError(option, key, schemaInfo);
  });
  const stored = Object.fromEntries(entries);
  if (Object.keys(stored).length === entries.length) return stored;
  // A path is there under its alias too, and one object would keep only one of the conditions.
  return { $and: entries.map(([key, value]) => ({ [key]: value })) };
}

const isScalar = (value: unknown) =>
  typeof value !== 'object' || isDate(value) || bsonTypeOf(value) === 'ObjectId';

/** A condition that only compares with plain values, taken apart. */
function equalityIn(condition: unknown) {
  if (!isPlainObject(condition))
    return isScalar(condition)
      ? { operator: null, operand: condition, values: [condition] }
      : undefined;
  const [[operator, operand] = [''], ...others] = Object.entries(condition);
  const isList = operator === '$in' || operator === '$nin';
  const isEquality = isList ? isArray(operand) : operator === '$eq' || operator === '$ne';
  const values = isList && isArray(operand) ? operand : [operand];
  return isEquality && others.length === 0 && values.every(isScalar)
    ? { operator, operand, values }
    : undefined;
}

/** The usual conditions of a scope as tests, which a Query can show as plain clauses. */
function equalityOf(at: ResolvedPath | undefined, condition: unknown): Filter | undefined {
  const equality = equalityIn(condition);
  if (!at?.castsAsIs || !equality) return undefined;
  const test: Filter = { type: 'oneOf', at, values: equality.values, patterns: [] };
  return equality.operator === '$ne' || equality.operator === '$nin' ? not(test) : test;
}

interface QueryCaster {
  setters: unknown[];
  castForQuery(operator: string | null, operand: unknown): unknown;
}

const filterOf = (key: string, condition: unknown, at: ResolvedPath | undefined): Filter =>
  equalityOf(at, condition) ?? { type: 'app', filter: { [key]: condition } };

/** Casts plain equalities by their paths' types. Setters need a Query, which also words any error. */
function castEqualities(filter: PlainObject, schemaInfo: SchemaInfo): Filter[] | undefined {
  const { schema } = schemaInfo;
  const filters: Filter[] = [];
  for (const key of Object.keys(filter)) {
    const at = schemaInfo.locate(key);
    const equality = equalityIn(filter[key]);
    if (!equality || !at || at.remainder !== undefined || !isLeaf(at.field) || at.field.convert)
      return undefined;
    const { path } = at;
    const { operator, operand, values } = equality;
    const type = schema.paths[path] as QueryCaster | undefined;
    if (type?.setters.length !== 0 || values.includes(undefined)) return undefined;
    // The discriminator key chooses the schema that casts the rest.
    if (path === schema.get('discriminatorKey')) return undefined;
    try {
      const value = type.castForQuery(operator, isArray(operand) ? [...operand] : operand);
      filters.push(filterOf(path, operator ? { [operator]: value } : value, at));
    } catch {
      return undefined;
    }
  }
  return filters;
}

function castByQuery(filter: PlainObject, model: AnyModel, { schema }: SchemaInfo): PlainObject {
  const query = model.find().setOptions({ strictQuery: false });
  // For a pipeline's output, the schema is not the model's.
  const own = { schema: { value: schema }, discriminators: { value: undefined } };
  const caster = schema === model.schema ? model : (Object.create(model, own) as AnyModel);
  return query.cast(caster, filter) as PlainObject;
}

/** By name, since the class belongs to the app's copy of Mongoose. */
export const isCastError = (error: unknown) =>
  (error as Partial<Error> | null | undefined)?.name === 'CastError';

/** Casts a filter that the app wrote, once, whatever `strictQuery` and `sanitizeFilter` say. */
export function appFilters(
  filter: object,
  option: string,
  model: AnyModel,
  schemaInfo: SchemaInfo,
): Filter[] {
  const equalities = isPlainObject(filter) && castEqualities(filter, schemaInfo);
  if (equalities) return equalities;
  const stored = withStoredPaths(checkedCopy(filter, option) as PlainObject, schemaInfo, option);
  return Object.entries(castByQuery(stored, model, schemaInfo)).map(([key, condition]) =>
    filterOf(key, condition, schemaInfo.locate(key)),
  );
}
