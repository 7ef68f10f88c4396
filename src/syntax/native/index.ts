import { quote, refuse } from '../../errors';
import { checkLimit } from '../../limits';
import { operatorOf } from '../../operators/table';
import type { Param, QueryAst, Reader, ReaderContext } from '../ast';
import { ClauseList } from '../clause-list';
import { parseControl } from '../control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from '../controls';
import { parseOperands } from '../operands';
import { parseChain } from './chain';
import { isGroupWord, type Key, parseKey, type Step } from './key';

export const NATIVE_CONTROLS = new Controls(
  { ...COMMON_SPELLINGS, per_page: ['per_page', 'limit'], sort_by: ['sort_by', 'sort'] },
  ['page', 'per_page', 'sort_by'],
);

const PLAIN = operatorOf('in');

function enter(list: ClauseList, step: Step, param: string): ClauseList {
  switch (step.type) {
    case 'not':
      return list.child('not', (of) => ({ type: 'not', param, of }));
    case 'some':
      return list.child(`some ${step.path}`, (of) => ({
        type: 'some',
        param,
        path: step.path,
        of,
      }));
    default:
      return list
        .child(step.type, (of) => ({ type: step.type, param, of }))
        .child(step.index, (of) => ({ type: 'and', of, implicit: true }));
  }
}

/** Adds the conditions in one parameter's value to `root`. */
export function parseConditions(
  root: ClauseList,
  param: Param,
  key: Key,
  context: ReaderContext,
): void {
  const type = context.typeOf(key.fullPath);
  const isText = type === 'text';
  // After an operator in the name, text is all value: `name[exact]={gt} Imp`.
  const links =
    key.operator && isText
      ? [{ operator: key.operator, text: param.value }]
      : parseChain(param.value, isText, key.operator);
  let { steps, path } = key;
  for (const link of links) {
    let operator = link.operator ?? PLAIN;
    if (operator.name === 'some') {
      steps = [...steps, { type: 'some', path }];
      checkLimit(context.limits, 'groupDepth', steps.length);
      [path, operator] = ['', PLAIN];
    }
    const values = param.held === 'null' ? [null] : parseOperands(operator, link.text, isText);
    if (values.length === 0 && link !== links.at(-1) && /^(?:size|ne|all)$/.test(operator.name)) {
      const hint =
        operator.name === 'size'
          ? `To compare a length, write ${key.fullPath}.length={gt}1.`
          : `To negate a condition, write not[${key.fullPath}].`;
      refuse(
        'invalid_syntax',
        `expected a value after {${operator.name}}, got another operator`,
        operator.name === 'all' ? undefined : hint,
      );
    }
    if (values.length === 0 && param.held !== 'empty list') continue;
    let list = root;
    for (const step of steps) list = enter(list, step, param.key);
    list.add(param.key, path, operator, values, !link.operator && steps.length === 0);
  }
}

/** `age>=30` and `age__gte=30` are plainly filters, so they must not pass for the app's own. */
function refuseForeignOperator(key: string, context: ReaderContext): void {
  const end = key.search(/[<>!\p{Cf}]|__/u);
  const path = key.slice(0, Math.max(end, 0)).trim();
  if (path === '' || !context.typeOf(path)) return;
  refuse(
    'invalid_syntax',
    `expected ${quote(path)} alone, and any operator in the value`,
    `Write ${path}={gte}value, or another operator.`,
  );
}

function parseParam(root: ClauseList, param: Param, context: ReaderContext): void {
  const { key, value } = param;
  if (value.trim() === '' && param.held !== 'empty list') {
    // `age>30` has no `=`, so all of it is the name.
    if (/[<>]./.test(key)) refuseForeignOperator(key, context);
    return;
  }
  if (key.includes('[')) {
    parseConditions(root, param, parseKey(key, context), context);
  } else if (isGroupWord(key) && !context.typeOf(key)) {
    refuse('invalid_syntax', 'expected a group, as in or[0][name]=kale or not[name]=kale');
  } else if (context.typeOf(key) || /^\s*[{<]/.test(value)) {
    parseConditions(
      root,
      param,
      { steps: [], path: key, fullPath: key, operator: undefined },
      context,
    );
  } else {
    refuseForeignOperator(key, context);
    // Probably the app's own parameter, so its value need not follow this grammar.
    root.add(key, key, PLAIN, [value], true);
  }
}

/** Reads `age={gte}30`, `age=<gte>30`, `age[gte]=30` and groups of them. */
export const parseNative: Reader = (params, context) => {
  const root = new ClauseList();
  const request: QueryAst = { where: root.clauses };
  parseEach(params, context, NATIVE_CONTROLS, {
    control(control, param) {
      parseControl(request, control, param);
    },
    other(param) {
      parseParam(root, param, context);
    },
  });
  return request;
};
