import { bsonTypeOf, isArray, isDate, isPlainObject } from '../objects';
import type { AnyModel, PlainObject } from '../objects';
import { not, type Filter } from '../operators/filter';
import type { Catalog, Location } from '../schema/catalog';
import { optionError } from './check-options';
import { unknownPathError } from './option-paths';

const LOGICAL = new Set(['$and', '$or', '$nor']);

/** Casting mutates, so it gets a copy. The driver would drop an `undefined`, and so widen. */
function copyOf(value: unknown, where: string): unknown {
  if (value === undefined) throw optionError(`"${where}" is undefined`);
  if (isArray(value)) return value.map((item) => copyOf(item, where));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) => [key, copyOf(child, `${where}.${key}`)]),
  );
}

function withStoredPaths(filter: PlainObject, catalog: Catalog, option: string): PlainObject {
  const entries = Object.entries(filter).map(([key, value]): [string, unknown] => {
    if (LOGICAL.has(key)) {
      // Mongoose removes an empty `$or`, which would let everything through.
      if (!isArray(value) || !value.every(isPlainObject) || (!value.length && key === '$or')) {
        throw optionError(`${key} in "${option}" must be a list of one or more filters`);
      }
      return [key, value.map((clause) => withStoredPaths(clause, catalog, option))];
    }
    if (key.startsWith('$')) return [key, value];
    const found = catalog.locate(key);
    if (found && found.beyond === undefined && found.field.kind !== 'virtual') {
      return [found.path, value];
    }
    if (catalog.schema.get('strict') === false) return [key, value];
    throw unknownPathError(option, key, catalog);
  });
  return Object.fromEntries(entries);
}

const isScalar = (value: unknown) =>
  typeof value !== 'object' || isDate(value) || bsonTypeOf(value) === 'ObjectId';

/** The usual conditions of a scope as tests, which a Query can show as plain clauses. */
function equalityOf(at: Location | undefined, condition: unknown): Filter | undefined {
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

/** Casts a filter that the app wrote, once, whatever `strictQuery` and `sanitizeFilter` say. */
export function appFilters(
  filter: object,
  option: string,
  model: AnyModel,
  catalog: Catalog,
): Filter[] {
  const stored = withStoredPaths(copyOf(filter, option) as PlainObject, catalog, option);
  const query = model.find().setOptions({ strictQuery: false });
  // For a pipeline's output, the schema is not the model's.
  const own = { schema: { value: catalog.schema }, discriminators: { value: undefined } };
  const caster = catalog.schema === model.schema ? model : (Object.create(model, own) as AnyModel);
  const cast = query.cast(caster, stored) as PlainObject;
  return Object.entries(cast).map(
    ([key, value]) =>
      equalityOf(catalog.locate(key), value) ?? { type: 'app', filter: { [key]: value } },
  );
}
