// What a filter means, written from the docs. It must share nothing with src/.
import { isText, TYPES } from './types';
import { compare, kindOf, reach } from './values';

const ALTERNATIVES = ['plain', 'in', 'exact', 'eq'];
const RANGES = ['gt', 'gte', 'lt', 'lte', 'between'];

/** Whether `value` has `text` in that place, under Unicode's simple case folding. */
function hasText(value, text, place) {
  if (typeof value !== 'string') return false;
  const plain = (one) => one.replace(/[’‘]/g, "'").replace(/[“”]/g, '"').replaceAll('\u00a0', ' ');
  const pairs = [
    [value.normalize('NFC'), text.normalize('NFC')],
    [value, text.normalize('NFD')],
  ];
  return pairs.some((pair) => hasLiteral(...pair.map(plain), place));
}

function hasLiteral(value, text, place) {
  const literal = [...text].map((letter) => `\\u{${letter.codePointAt(0).toString(16)}}`).join('');
  const before = place === 'starts' || place === 'whole' ? '^' : '';
  const after = place === 'ends' || place === 'whole' ? '$' : '';
  return typeof value === 'string' && new RegExp(before + literal + after, 'iu').test(value);
}

const spellsNumber = (text) => /^[+-]?(\d+\.?\d*|\.\d+)$/.test(text);
const afterSetter = (type, text) => (type === 'lowercase' ? text.toLowerCase() : text);

function isSpelledBy(value, text) {
  if (typeof value === 'number') return spellsNumber(text) && Number(text) === value;
  return typeof value === 'boolean' && String(value) === text.toLowerCase();
}

function equals(value, operand, type) {
  if (isText(type)) {
    return value === afterSetter(type, operand.text) || isSpelledBy(value, operand.text);
  }
  if (operand.value === null || value == null) return operand.value === null && value == null;
  return value >= operand.value && value <= (operand.last ?? operand.value);
}

/** A list item, which follows the `match` option. */
function meetsItem(value, operand, type, mode) {
  if (type === 'enum') {
    const members = TYPES.enum.definition.enum;
    const member = members.find((one) => hasText(one, operand.text, 'whole'));
    if (member) return value === member;
  }
  if (!isText(type) || mode === 'exact' || operand.text === '') return equals(value, operand, type);
  return (
    hasText(value, operand.text, mode === 'iexact' ? 'whole' : mode) ||
    isSpelledBy(value, operand.text)
  );
}

function isWithin(value, { operator, operand }, type) {
  let first = operand.value ?? afterSetter(type, operand.text);
  if (type === 'mixed' && spellsNumber(first)) first = Number(first);
  const last = operand.last ?? first;
  if (kindOf(value) !== kindOf(first)) return false;
  if (operator === 'gt') return compare(value, last) > 0;
  if (operator === 'gte') return compare(value, first) >= 0;
  return operator === 'lt' ? compare(value, first) < 0 : compare(value, last) <= 0;
}

/** Both ends of a range must hold for one and the same value. */
function meetsRanges(values, ranges, type) {
  const bounds = ranges.flatMap(({ operator, operands }) =>
    operands.map((operand, at) => ({
      operator: operator === 'between' ? ['gte', 'lte'][at] : operator,
      operand,
    })),
  );
  const metTogether = (...ends) =>
    values.some((value) => ends.every((end) => isWithin(value, end, type)));
  const isLower = ({ operator }) => operator.startsWith('gt');
  return bounds.every((one) =>
    bounds.every((other) => metTogether(one, isLower(one) === isLower(other) ? one : other)),
  );
}

function leavesRemainder(value, [divisor, remainder], type) {
  if (value == null) return false;
  const whole =
    type === 'number' ? BigInt(Math.trunc(value)) : value / (type === 'decimal' ? 100n : 1n);
  return whole % BigInt(divisor.value) === BigInt(remainder.value);
}

function fitsPattern(value, { source, flags }) {
  if (flags === 'i' && /^\p{L}+$/u.test(source)) return hasText(value, source, 'contains');
  // The server's `$` also matches before a last line break.
  const pattern = new RegExp(source.replace(/\$$/, '\\n?$'), `${flags}u`);
  return typeof value === 'string' && pattern.test(value);
}

function holds({ operator, operands }, reached, type, mode) {
  const [operand] = operands;
  const any = (test) => reached.flat().some(test);
  const found = (item) => any((value) => meetsItem(value, item, type, mode));
  switch (operator) {
    case 'plain':
    case 'in':
      return operands.some(found);
    case 'nin':
    case 'ne':
    case 'not':
      return !operands.some(found);
    case 'all':
      return operands.every(found);
    case 'exact':
    case 'eq':
      return operands.some((item) => any((value) => equals(value, item, type)));
    case 'mod':
      return any((value) => leavesRemainder(value, operands, type));
    case 'regex':
      return any((value) => fitsPattern(value, operand));
    case 'exists':
      return reached.some((value) => value !== undefined) === operand.value;
    case 'isnull':
      return reached.some((value) => value == null) === operand.value;
    case 'isempty':
      return reached.some((value) => value == null || value.length === 0) === operand.value;
    case 'size':
      return reached.some((value) => Array.isArray(value) && value.length === operand.value);
    default:
      return any((value) => hasText(value, operand.text, operator));
  }
}

function meetsConditions(reached, conditions, type, mode) {
  const among = (operators) => conditions.filter(({ operator }) => operators.includes(operator));
  const [alternatives, ranges] = [among(ALTERNATIVES), among(RANGES)];
  const others = conditions.filter((one) => !alternatives.includes(one) && !ranges.includes(one));
  const met = (condition) => holds(condition, reached, type, mode);
  return (
    (!alternatives.length || alternatives.some(met)) &&
    meetsRanges(reached.flat(), ranges, type) &&
    others.every(met)
  );
}

function modeOf(steps, match = 'contains') {
  if (typeof match === 'string') return match;
  return match[steps.filter((step) => !Number.isInteger(step)).join('.')] ?? 'contains';
}

/** Whether a document, or the array element at the steps `above`, meets all the clauses. */
export function matches(document, clauses, options, above = []) {
  const meets = (group) => matches(document, group, options, above);
  return clauses.every(({ or, and, not, path, some, conditions }) => {
    if (or) return or.some(meets);
    if (and) return and.every(meets);
    if (not) return !meets(not);
    const reached = reach(document, path.steps);
    const steps = [...above, ...path.steps];
    const elements = reached.filter(Array.isArray).flat();
    if (some) return elements.some((element) => matches(element, some, options, steps));
    return meetsConditions(reached, conditions, path.field.type, modeOf(steps, options.match));
  });
}
