import { type Operator, operatorOf } from '../../operators/table';
import { applies, operatorsFor } from '../../plan/filter/applicable';
import { isListed } from '../../plan/paths';
import { belongsToApp, controlNamed } from '../../plan/reader-context';
import type { MappedParam } from '../../policy/options';
import type { Policy } from '../../policy/policy';
import { traverse } from '../../policy/references';
import { syntaxOf } from '../../syntax';
import type { Wording } from '../../syntax/dialect';
import { flattened, hasOneLength, type VisiblePath } from './paths';
import { operandSchema, parameter, type Parameter, sentSchema } from './values';

export const PLAIN = operatorOf('in');

const MATCHES = {
  contains: 'Contains the text, ignoring case',
  starts: 'Starts with the text, ignoring case',
  iexact: 'Equal to the value, ignoring case',
  exact: 'Equal to the value',
};

function plainParameter(name: string, { view, at }: VisiblePath, wording: Wording): Parameter {
  const { field } = at;
  const isText = wording.followsMatch && ['string', 'mixed'].includes(field.kind) && !field.enum;
  const meaning = MATCHES[isText ? view.matchMode(at) : 'exact'];
  return parameter(
    name,
    [field.description, meaning].filter(Boolean).join('. '),
    sentSchema(field),
  );
}

const operatorParameter = (name: string, operator: Operator, { at }: VisiblePath) =>
  parameter(
    name,
    operator.form ? `${operator.summary}: ${operator.form}` : operator.summary,
    operandSchema(operator, at.field),
  );

export const isFilterable = ({ view, at }: VisiblePath) => isListed(view.rules.filterable, at);

/** Those of a path's operators that make a condition by themselves. */
export const operatorsOf = ({ view, at, hops }: VisiblePath, { options }: Policy) =>
  operatorsFor(view, at, options.regex === true).filter(
    ({ name }) => name !== 'some' && (name !== 'near' || hops === 0),
  );

function elementParameters(node: VisiblePath, { elementKey }: Wording): Parameter[] {
  if (!elementKey) return [];
  const some = operatorOf('some');
  return (node.at.depth === 1 ? node.children : [])
    .filter((child) => isFilterable(child) && applies(PLAIN, child.view, child.at))
    .map((child) =>
      parameter(elementKey(node.path, child.name), some.summary, sentSchema(child.at.field)),
    );
}

/** The paths whose names the syntax reads as filters. */
export function filteredPaths(paths: VisiblePath[], policy: Policy): VisiblePath[] {
  if (!syntaxOf(policy.options.syntax).controls) return [];
  return flattened(paths).filter(
    ({ path }) => !controlNamed(path, policy) && !belongsToApp(path, policy),
  );
}

/** A parameter for each path and each operator that the syntax can spell in a name. */
export function filterParameters(paths: VisiblePath[], policy: Policy): Parameter[] {
  const { keyOf, wording } = syntaxOf(policy.options.syntax);
  return filteredPaths(paths, policy).flatMap((node) => {
    const { path, view, at } = node;
    const elements = elementParameters(node, wording);
    if (!isFilterable(node)) return elements;
    const lengths = hasOneLength(policy.view, path)
      ? [`${path}.length`, ...['gt', 'lt'].flatMap((name) => keyOf(`${path}.length`, name) ?? [])]
      : [];
    return [
      ...(applies(PLAIN, view, at) ? [plainParameter(path, node, wording)] : []),
      ...operatorsOf(node, policy).flatMap((operator) => {
        const key = keyOf(path, operator.name);
        return key === undefined ? [] : operatorParameter(key, operator, node);
      }),
      ...lengths.map((name) =>
        parameter(name, 'The number of elements', { type: 'integer', minimum: 0 }),
      ),
      ...elements,
    ];
  });
}

function mappedParameter(name: string, param: MappedParam, { view }: Policy): Parameter {
  const operator = operatorOf(param.operator ?? 'in');
  const field = traverse(view.withoutAccessRules, param.path).at?.field;
  // The app may map a hidden path, whose name and description stay unsaid.
  const schema = field ? operandSchema(operator, field) : { type: 'string' };
  const required = param.required === true && param.default === undefined;
  return { ...parameter(name, operator.summary, schema), required };
}

/** The entries of the `params` option. */
export const appParameters = (policy: Policy): Parameter[] =>
  [policy, policy.source ?? []]
    .flat()
    .flatMap((owner) =>
      Object.entries(owner.options.params ?? {}).map(([name, param]) =>
        typeof param === 'function'
          ? parameter(name, 'A filter of this API', { type: 'string' })
          : mappedParameter(name, param, owner),
      ),
    );
