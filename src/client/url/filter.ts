/** Writes `where` as parameters. */

import {
  entriesOf,
  fail,
  isPlainObject,
  itemsOf,
  type Parameter,
  writeBoolean,
  writeBound,
  writeNear,
  writeNumber,
  writePair,
  writePattern,
  type Writer,
  writeRawText,
  writeText,
  writeTexts,
  writeValue,
  writeWhole,
  writeWithin,
} from './values';

/** The operators that the URL has under the same name and with the same meaning. */
const OPERANDS = new Map<string, Writer>([
  ['contains', writeText],
  ['starts', writeText],
  ['ends', writeText],
  ['regex', writePattern],
  ['gt', writeBound],
  ['gte', writeBound],
  ['lt', writeBound],
  ['lte', writeBound],
  ['between', writePair(writeBound)],
  ['mod', writePair(writeNumber)],
  ['iexact', writeTexts],
  ['exists', writeBoolean],
  ['isnull', writeBoolean],
  ['isempty', writeBoolean],
  ['size', writeWhole(0)],
  ['near', writeNear],
  ['within', writeWithin],
]);

const OPERATORS = ['eq', 'exact', 'ne', 'not', 'in', 'nin', 'all', 'some', ...OPERANDS.keys()];

/** In place of a path under `some`: the array's element itself. */
const ELEMENT = '';

/** The server's default for `limits.valueBytes`. */
const VALUE_BYTES = 16_384;

/** Joins links into as few values as the server takes. It reads a repeated name as one list. */
function chainsOf(links: string[]): string[] {
  const chains: string[][] = [];
  let room = 0;
  for (const link of links) {
    const bytes = encodeURIComponent(link).replace(/%../g, '.').length;
    if (bytes > room) {
      chains.push([]);
      room = VALUE_BYTES;
    }
    chains.at(-1)?.push(link);
    room -= bytes;
  }
  return chains.map((chain) => chain.join(''));
}

/** Parameters whose names share a prefix, and whose conditions must all hold. */
export class Group {
  private readonly taken = new Set<string>();
  private branches = 0;

  constructor(
    readonly parameters: Parameter[],
    private readonly prefix = '',
    readonly isUnderSome = false,
  ) {}

  get isTop(): boolean {
    return this.prefix === '';
  }

  /** A new group inside this one that changes no meaning. */
  branch(): Group {
    return this.enter('and').enter(String(this.branches++));
  }

  /** This group, or a branch if `slot` is taken: the server would merge the two uses. */
  claim(slot: string): Group {
    const group = this.taken.has(slot) ? this.branch() : this;
    group.taken.add(slot);
    return group;
  }

  enter(segment: string, isUnderSome = this.isUnderSome): Group {
    return new Group(this.parameters, this.nameOf(segment), isUnderSome);
  }

  negated(): Group {
    return this.claim('not').enter('not');
  }

  /** The operator goes in the value, where no child path called `size` can be taken for it. */
  add(path: string, operator: string, operands: string[]): void {
    if (path === ELEMENT) {
      for (const operand of operands) this.parameters.push([this.nameOf(operator), operand]);
    } else {
      const links = operands.map((operand) => `{${operator}}${operand}`);
      for (const chain of chainsOf(links)) this.parameters.push([this.nameOf(path), chain]);
    }
  }

  private nameOf(segment: string): string {
    return this.isTop ? segment : `${this.prefix}[${segment}]`;
  }
}

/** The conditions of `having`, whose names are results and so have no children. */
export class ResultGroup extends Group {
  override add(name: string, operator: string, operands: string[]): void {
    if (operands.length === 1) this.enter(name).add(ELEMENT, operator, operands);
    else this.branch().add(name, operator, operands);
  }
}

/** Written as repeated `eq`, since the URL's own `in` matches text partially by default. */
function addOneOf(group: Group, path: string, values: unknown[], at: string): void {
  if (values.length > 0) {
    const operands = values.map((value) => writeValue(value, at));
    group.claim(`eq ${path}`).add(path, 'eq', operands);
  } else {
    // The server ignores a blank list, so this asks for a contradiction.
    group.add(path, 'exists', ['true']);
    group.negated().add(path, 'exists', ['true']);
  }
}

function addNoneOf(group: Group, path: string, values: unknown[], at: string): void {
  // Excluding nothing always holds. It is still spelt out in a group, which may not be left empty.
  if (values.length === 0 && path === ELEMENT) group.add(path, 'exists', ['true']);
  else if (values.length > 0 || !group.isTop) addOneOf(group.negated(), path, values, at);
}

function addOperator(group: Group, path: string, name: string, value: unknown, at: string): void {
  const write = OPERANDS.get(name);
  if (write) {
    // The server takes repeated lists of one path for alternatives.
    (name === 'iexact' ? group.claim(`eq ${path}`) : group).add(path, name, [write(value, at)]);
  } else if (name === 'eq' || name === 'exact') {
    addOneOf(group, path, [value], at);
  } else if (name === 'ne' || name === 'not') {
    addNoneOf(group, path, [value], at);
  } else if (name === 'in') {
    addOneOf(group, path, itemsOf(value, at), at);
  } else if (name === 'nin') {
    addNoneOf(group, path, itemsOf(value, at), at);
  } else if (name === 'all') {
    const values = itemsOf(value, at);
    if (values.length === 0) fail(at, 'at least one value');
    for (const item of values) addOneOf(group, path, [item], at);
  } else if (name === 'some') {
    addFilledGroup(group.enter(path).enter('some', true), value, at);
  } else {
    fail(at, `one of ${OPERATORS.join(', ')}; write a nested path with dots, as in "lair.city"`);
  }
}

function addCondition(group: Group, path: string, condition: unknown, at: string): void {
  // Parsers read brackets and numbers as structure and drop `__proto__`; the server trims names.
  if (/^\d*$|^\s|\s$|[[\]]|^__proto__$/.test(writeRawText(path, at))) {
    fail(at, 'a path without brackets or outer spaces, and other than a number or __proto__');
  }
  if (!isPlainObject(condition)) {
    addOneOf(group, path, [condition], at);
    return;
  }
  const operators = entriesOf(condition, at);
  for (const [name, value] of operators) {
    // qs cannot keep both a value and children under one name.
    const target = name === 'some' && operators.length > 1 ? group.branch() : group;
    addOperator(target, path, name, value, `${at}.${name}`);
  }
}

/** Under `some`, tells `{ gt: 1 }` from a condition on a child with an operator's name. */
function isElementOperator(name: string, value: unknown): boolean {
  if (isPlainObject(value) || name === 'size' || name === 'some') return false;
  if (['contains', 'starts', 'ends'].includes(name)) return typeof value === 'string';
  return OPERATORS.includes(name);
}

/** For `or`, `not` and `some`, where leaving out an empty group would change the meaning. */
function addFilledGroup(group: Group, where: unknown, at: string): void {
  const before = group.parameters.length;
  addGroup(group, where, at);
  if (group.parameters.length === before) fail(at, 'at least one condition that is not undefined');
}

export function addGroup(group: Group, where: unknown, at: string, controls: string[] = []): void {
  for (const [key, value] of entriesOf(where, at)) {
    const here = `${at}.${key}`;
    if (key === 'and' && Array.isArray(value)) {
      itemsOf(value, here).forEach((branch, index) => {
        addGroup(group.branch(), branch, `${here}[${index}]`);
      });
    } else if (key === 'or' && Array.isArray(value)) {
      if (value.length === 0) fail(here, 'at least one branch');
      itemsOf(value, here).forEach((branch, index) => {
        addFilledGroup(group.enter('or').enter(String(index)), branch, `${here}[${index}]`);
      });
    } else if (key === 'not' && isPlainObject(value)) {
      addFilledGroup(group.negated(), value, here);
    } else if (group.isUnderSome && isElementOperator(key, value)) {
      addOperator(group, ELEMENT, key, value, here);
    } else {
      // Inside a group, `page` or `q` can only be a path.
      addCondition(controls.includes(key.toLowerCase()) ? group.branch() : group, key, value, here);
    }
  }
}
