import {
  bsonTypeOf,
  isArray,
  isDate,
  isPlainObject,
  type AnyModel,
  type PlainObject,
} from '../util/objects';
import type { ResolvedPath, SchemaInfo } from '../schema/schema-info';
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

/** The usual conditions of a scope as tests, which a Query can show as plain clauses. */
function equalityOf(at: ResolvedPath | undefined, condition: unknown): Filter | undefined {
  const entries = isPlainObject(condition) ? Object.entries(condition) : [['$eq', condition]];
  const [[operator, operand] = [], ...others] = entries;
  const isList = operator === '$in' || operator === '$nin';
  const isEquality = isList ? isArray(operand) : operator === '$eq' || operator === '$ne';
  const values = isList && isArray(operand) ? operand : [operand];
  if (!at?.castsAsIs || others.length > 0 || !isEquality || !values.every(isScalar))
    return undefined;
  const test: Filter = { type: 'oneOf', at, values, patterns: [] };
  return operator === '$ne' || operator === '$nin' ? not(test) : test;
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
  const query = model.find().setOptions({ strictQuery: false });
  // For a pipeline's output, the schema is not the model's.
  const own = { schema: { value: schemaInfo.schema }, discriminators: { value: undefined } };
  const caster =
    schemaInfo.schema === model.schema ? model : (Object.create(model, own) as AnyModel);
  const cast = query.cast(caster, stored) as PlainObject;
  return Object.entries(cast).map(
    ([key, value]) =>
      equalityOf(schemaInfo.locate(key), value) ?? { type: 'app', filter: { [key]: value } },
  );
}
