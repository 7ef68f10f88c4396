import { quote, refuse } from '../../errors';
import { textOf } from '../../ir/value';
import { joinPath } from '../../util/objects';
import type { FieldRequest, Param, QueryAst, ReaderContext } from '../ast';
import { refuseByName } from '../build';
import { parseFields, parseNames } from '../control-table';
import { parseJsonObject, scalarsOf } from '../json';
import { parseElemMatch } from './mongo-filter';

const EXCLUDES = new Map([
  ['0', true],
  ['false', true],
  ['1', false],
  ['true', false],
]);

function parseJsonFields({ key: param, value }: Param, context: ReaderContext): FieldRequest[] {
  return parseJsonObject(value, context.limits).map(([path, json]) => {
    const operator = json.type === 'object' ? json.entries[0]?.[0] : undefined;
    const [[, operand] = [], ...others] = json.type === 'object' ? json.entries : [];
    if (operand && others.length === 0 && operator === '$slice') {
      return {
        param,
        path,
        exclude: false,
        slice: operand.type === 'scalar' ? [operand.value] : scalarsOf(operand, operator),
      };
    }
    if (operand && others.length === 0 && operator === '$elemMatch') {
      return { param, path, exclude: false, firstMatch: parseElemMatch({ param, path }, operand) };
    }
    if (operator?.startsWith('$')) refuseByName(operator);
    const exclude = json.type === 'scalar' ? EXCLUDES.get(textOf(json.value)) : undefined;
    return {
      param,
      path,
      exclude: exclude ?? refuse('invalid_value', `expected 0 or 1 for ${quote(path)}`),
    };
  });
}

/** Here a field of a populated document does not narrow its parent. */
export function parseProjection(request: QueryAst, param: Param, context: ReaderContext): void {
  const isJson = param.value.trimStart().startsWith('{');
  for (const field of isJson
    ? parseJsonFields(param, context)
    : parseFields(param.key, param.value)) {
    if (field.path.endsWith('.$')) refuseByName(field.path);
    (request.fields ??= []).push({ ...field, local: true });
  }
}

/** The longest start of a path that is a reference. */
function referenceIn(path: string, context: ReaderContext): string | undefined {
  const segments = path.split('.').slice(0, context.limits.pathSegments + 1);
  return segments
    .map((_, at) => segments.slice(0, at + 1).join('.'))
    .findLast((start) => context.isReference(start));
}

/** `a.b` populates `b` in `a` or selects it, whichever the schema allows; `a:b` always populates. */
export function parsePopulate(
  request: QueryAst,
  { key: param, value }: Param,
  context: ReaderContext,
): void {
  for (const { text } of parseNames(param, value)) {
    let parent = '';
    for (const piece of text.split(':')) {
      const path = joinPath(parent, piece);
      const reference = referenceIn(path, context);
      const isSelect = reference !== undefined && reference !== path && reference !== parent;
      parent = isSelect ? reference : path;
      (request.populate ??= []).push({ param, text: parent });
      if (isSelect) (request.fields ??= []).push({ param, path, exclude: false, local: true });
      else if (reference !== path) break;
    }
  }
}
