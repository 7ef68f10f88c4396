import { checkLimit, type Limits } from '../../limits';
import { Scanner } from '../scanner';

/** `name(args)`. With no name it is a list, as in `(a,b)`. */
export interface Call {
  name: string;
  args: Term[];
  /** Where it starts, from 1. */
  position: number;
}

/** A word is still percent-encoded, as the RQL inside a parameter is. */
export type Term = Call | string;

const WORD = /'[^']*'(?=\s*(?:[,)&|]|$))|(?:[^(),&|=<>!]|!(?!=))*/y;
const INFIX = /=[a-z]+=|[<>!=]=|[<>=]/y;
const INFIX_NAMES: Record<string, string | undefined> = {
  '=': 'eq',
  '==': 'eq',
  '!=': 'ne',
  '<': 'lt',
  '<=': 'le',
  '>': 'gt',
  '>=': 'ge',
};

function parseOperand(scanner: Scanner, depth: number, limits: Limits): Term {
  scanner.skipSpaces();
  const position = scanner.at + 1;
  const word = (scanner.take(WORD) ?? '').trim();
  if (!scanner.skip('(')) return word;
  // A condition and its list take two more levels than the groups. The plan counts exactly.
  checkLimit(limits, 'groupDepth', depth - 2);
  const call = scanner.skip(')')
    ? { name: word, args: [], position }
    : parseTerms(scanner, word, position, depth + 1, limits);
  if (call.args.length > 0 && !scanner.skip(')')) scanner.fail('"," or ")"');
  return call;
}

/** Also `age=gt=5` and `age>5`, which stand for `gt(age,5)`. */
function parseTerm(scanner: Scanner, depth: number, limits: Limits): Term {
  const position = scanner.at + 1;
  const left = parseOperand(scanner, depth, limits);
  const infix = scanner.take(INFIX);
  if (!infix) return left;
  const name = INFIX_NAMES[infix] ?? infix.slice(1, -1);
  return { name, args: [left, parseOperand(scanner, depth, limits)], position };
}

function parseTerms(
  scanner: Scanner,
  name: string,
  position: number,
  depth: number,
  limits: Limits,
): Call {
  const call: Call = { name, args: [], position };
  for (;;) {
    call.args.push(parseTerm(scanner, depth, limits));
    if (scanner.skip(',')) continue;
    const joiner = scanner.skip('&') ? 'and' : scanner.skip('|') ? 'or' : undefined;
    if (!joiner) return call;
    if (call.name !== '' && call.name !== joiner) {
      scanner.at--;
      scanner.fail('parentheses around each run of & or |');
    }
    call.name = joiner;
  }
}

/** The terms at the top, as a call of `and`, `or` or no name. */
export function parseRql(text: string, limits: Limits): Call {
  const scanner = new Scanner(text);
  const call = parseTerms(scanner, '', 1, 0, limits);
  scanner.expectEnd();
  return call;
}
