import { quote, refuse } from '../../errors';
import { checkLimit, checkPathLength } from '../../limits';
import { type Operator, operatorNamed, refuseOperator } from '../../operators/table';
import { joinPath } from '../../util/objects';
import type { ReaderContext } from '../ast';

/** A group that a key passes through. */
export type Step =
  { type: 'and' | 'or'; index: string } | { type: 'not' } | { type: 'some'; path: string };

export interface Key {
  steps: Step[];
  /** From the innermost `some`. */
  path: string;
  /** From the top of the document. */
  fullPath: string;
  operator: Operator | undefined;
}

const INDEX = /^\d+$/;

export function isGroupWord(word: string): boolean {
  return word.length <= 3 && /^(?:and|or|not)$/i.test(word);
}

function segmentsOf(key: string): string[] {
  const open = key.indexOf('[');
  const inner = key.slice(open + 1, -1).split('][');
  if (!key.endsWith(']') || inner.some((segment) => /[[\]]/.test(segment))) {
    refuse('invalid_syntax', 'expected a name followed by closed brackets, as in age[gte]');
  }
  return [key.slice(0, open), ...inner].map((segment) => segment.trim());
}

/** Reads a name with brackets, such as `or[0][foods][some][calories][lt]`, from the segment `start`. */
export function parseKey(name: string, context: ReaderContext, start = 0): Key {
  const segments = segmentsOf(name).slice(start);
  const key: Key = { steps: [], path: '', fullPath: '', operator: undefined };
  for (let at = 0; at < segments.length; at++) {
    const segment = segments[at] ?? '';
    const isLast = at === segments.length - 1;
    const child = joinPath(key.fullPath, segment);
    const inParent = key.fullPath === '' || context.typeOf(key.fullPath) === 'parent';
    const childType = context.typeOf(child);
    // A field called `size` or `not` wins over the word. Under Mixed, the word wins.
    const isField = inParent && childType !== undefined;
    const operator = key.fullPath === '' ? undefined : operatorNamed(segment);

    if (key.operator) {
      refuse('invalid_syntax', `expected nothing after [${key.operator.name}]`);
    } else if (key.path === '' && !isLast && !isField && isGroupWord(segment)) {
      key.steps.push(parseGroup(segment, segments[at + 1] ?? ''));
      if (key.steps.at(-1)?.type !== 'not') at++;
    } else if (operator?.name === 'some' && !isField) {
      key.steps.push({ type: 'some', path: key.path });
      key.path = '';
    } else if (operator && !(isField && declares(context, key.fullPath))) {
      key.operator = operator;
    } else if (
      key.path !== '' &&
      (segment === '' || INDEX.test(segment)) &&
      !childIsKey(context, key)
    ) {
      skipListIndex(key, segment, segments[at + 1]);
    } else if (!inParent && childType === undefined && context.typeOf(key.fullPath)) {
      checkPathLength(context.limits, child);
      if (!context.typeOf(joinPath(key.fullPath, '_id'))) refuseOperator(segment);
      extend(key, segment);
    } else {
      extend(key, segment);
    }
    checkLimit(context.limits, 'groupDepth', key.steps.length);
    checkPathLength(context.limits, key.fullPath);
  }
  if (key.fullPath === '')
    refuse('invalid_syntax', 'expected a path in the group, as in or[0][name]');
  return key;
}

function extend(key: Key, segment: string): void {
  key.path = joinPath(key.path, segment);
  key.fullPath = joinPath(key.fullPath, segment);
}

/** Whether a parent names its children, unlike a Map, which takes any key. */
const declares = (context: ReaderContext, parent: string) => !context.typeOf(`${parent}.?`);

const childIsKey = (context: ReaderContext, { fullPath }: Key) =>
  context.typeOf(fullPath) === 'parent' && !declares(context, fullPath);

function parseGroup(word: string, index: string): Step {
  const type = word.toLowerCase() as 'and' | 'or' | 'not';
  if (type === 'not') {
    if (INDEX.test(index))
      refuse('invalid_syntax', 'expected no number after not, as in not[name]');
    return { type };
  }
  if (!INDEX.test(index)) {
    refuse('invalid_syntax', `expected a number after ${type}, as in ${type}[0][name]`);
  }
  return { type, index: index.replace(/^0+(?=\d)/, '') };
}

/** Parsers number the values of a repeated key and close gaps, so this is never a position. */
function skipListIndex({ path }: Key, index: string, next: string | undefined): void {
  if (next === undefined || operatorNamed(next)) return;
  const hint = `For a position, write ${quote(`${path}.${index || '0'}.${next}`)}.`;
  refuse('invalid_syntax', `expected an operator after ${quote(`${path}[${index}]`)}`, hint);
}
