import { quote, refuse } from '../errors';
import type { FunctionRequest, GroupRequest } from './ast';

/** Items between commas or spaces. Spaces beside a colon or inside brackets separate nothing. */
const itemsOf = (list: string) =>
  list
    .replace(/\s+/g, ' ')
    .replace(/ ?([:(]) ?| (\))/g, '$1$2')
    .split(/[ ,]/)
    .filter((item) => item !== '');

/** Reads `status,born:month`. */
export const parseGroupBy = (param: string, list: string): GroupRequest[] =>
  itemsOf(list).map((item) => {
    const colon = item.lastIndexOf(':');
    return colon < 0
      ? { param, path: item }
      : { param, path: item.slice(0, colon), bucket: item.slice(colon + 1) };
  });

/** Reads `count,avg(age)`. */
export const parseFunctions = (param: string, list: string): FunctionRequest[] =>
  itemsOf(list).map((item) => {
    const [, name, path] = /^(\w+)(?:\(([^()]*)\))?$/.exec(item) ?? [];
    if (name === undefined) {
      refuse('invalid_syntax', `expected count or a call such as avg(age), got ${quote(item)}`);
    }
    return path && path !== '*' ? { param, name, path } : { param, name };
  });
