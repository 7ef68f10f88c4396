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
  return Object.fromEntries(entries);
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

/** Casts plain equalities by their paths' types. Setters need a Query, which also words any error. */
function castEqualities(filter: PlainObject, schemaInfo: SchemaInfo): PlainObject | undefined {
  const { schema } = schemaInfo;
  const cast: PlainObject = {};
  for (const path of Object.keys(filter)) {
    const field = schemaInfo.locate(path)?.field;
    const type = schema.paths[path] as QueryCaster | undefined;
    const equality = equalityIn(filter[path]);
    if (!equality || !field || !isLeaf(field) || field.convert || type?.setters.length !== 0)
      return undefined;
    // The discriminator key chooses the schema that casts the rest.
    if (path === schema.get('discriminatorKey')) return undefined;
    try {
      const value = type.castForQuery(equality.operator, equality.operand);
      cast[path] = equality.operator ? { [equality.operator]: value } : value;
    } catch {
      return undefined;
    }
  }
  return cast;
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
  const stored = withStoredPaths(checkedCopy(filter, option) as PlainObject, schemaInfo, option);
  const cast = castEqualities(stored, schemaInfo) ?? castByQuery(stored, model, schemaInfo);
  return Object.entries(cast).map(
    ([key, value]) =>
      equalityOf(schemaInfo.locate(key), value) ?? { type: 'app', filter: { [key]: value } },
  );
}
