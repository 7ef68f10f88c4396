/** One parameter for each path, whose operators are in a schema that like paths share. */

import type { Operator } from '../../operators/table';
import { applies } from '../../plan/filter/applicable';
import type { Policy } from '../../policy/policy';
import type { Field } from '../../schema/field';
import { syntaxOf } from '../../syntax';
import { type Components, inPascalCase } from './components';
import { filteredPaths, isFilterable, operatorsOf, PLAIN } from './filters';
import { hasOneLength, type VisiblePath } from './paths';
import { EMPTY_OBJECT, type JsonSchema, operandSchema, type Parameter, sentSchema } from './values';

/** Something that a condition can be about: a path, or the length of one. */
interface Subject {
  name: string;
  description?: string | undefined;
  /** The start of its schemas' names. */
  kind: string;
  /** Its value with no operator, if it takes one. */
  plain: JsonSchema | undefined;
  operands: [operator: string, schema: JsonSchema][];
}

const COUNT = { type: 'integer', minimum: 0 };

/** A value that is longer than a reference to it is written once. */
function valueOf(field: Field, components: Components): JsonSchema {
  const value = sentSchema(field);
  if (JSON.stringify(value).length < 50) return value;
  return components.share(`${inPascalCase(field.enum ? 'enum' : field.kind)}Value`, value);
}

/** OpenAPI cannot nest an array in an object of the query string, so a list is text. */
function operandOf(operator: Operator, field: Field, value: JsonSchema): JsonSchema {
  const schema = operandSchema(operator, field, value);
  if (schema.type !== 'array') return schema;
  const examples = (schema.examples as unknown[][] | undefined)?.map((items) => items.join());
  const text = { type: 'string', description: operator.form ?? 'A comma list', examples };
  const isOneOrList = operator.takes === 'list' && (value.type ?? 'string') !== 'string';
  return isOneOrList ? { ...text, type: [value.type, 'string'] } : text;
}

function subjectsOf(node: VisiblePath, policy: Policy, components: Components): Subject[] {
  const { path, view, at, children } = node;
  const { field } = at;
  const value = valueOf(field, components);
  const own = {
    name: path,
    description: field.description,
    kind: inPascalCase(`${field.enum ? 'enum' : field.kind} ${at.depth > 0 ? 'array' : ''}`),
    plain: applies(PLAIN, view, at) ? value : undefined,
    operands: operatorsOf(node, policy)
      // A child called `size` wins over the operator.
      .filter(({ name }) => !children.some((child) => child.name === name))
      .map((one): [string, JsonSchema] => [one.name, operandOf(one, field, value)]),
  };
  if (!hasOneLength(policy.view, path)) return [own];
  const operands = ['gt', 'gte', 'lt', 'lte'].map((name): [string, JsonSchema] => [name, COUNT]);
  return [own, { name: `${path}.length`, kind: 'Length', plain: COUNT, operands }];
}

function parameterOf(subject: Subject, policy: Policy, components: Components): Parameter[] {
  const { name, description, kind, plain } = subject;
  const { keyOf } = syntaxOf(policy.options.syntax);
  const operands = subject.operands.filter(([operator]) => keyOf(name, operator) !== undefined);
  const described = (schema: JsonSchema, more?: object) => [
    { name, in: 'query', description, ...more, schema: components.share(`${kind}Filter`, schema) },
  ];
  if (keyOf(name, 'gt') === `${name}[gt]`) {
    const object = {
      type: 'object',
      properties: Object.fromEntries(operands),
      additionalProperties: false,
    };
    const schema = plain ? { anyOf: [plain, object] } : object;
    return described(schema, { style: 'deepObject', explode: true, ...(!plain && EMPTY_OBJECT) });
  }
  // No style of OpenAPI's adds a suffix to a name, so only words can tell of them.
  if (!plain) return [];
  const suffixes = operands.map(([operator]) => keyOf(name, operator)?.slice(name.length));
  const note = `For an operator, end the name with one of ${suffixes.join(', ')}`;
  return described({ ...plain, ...(suffixes.length > 0 && { description: note }) });
}

export const compactFilters = (paths: VisiblePath[], policy: Policy, components: Components) =>
  filteredPaths(paths, policy)
    .filter(isFilterable)
    .flatMap((node) => subjectsOf(node, policy, components))
    .flatMap((subject) => parameterOf(subject, policy, components));
