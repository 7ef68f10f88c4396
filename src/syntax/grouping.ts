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
  itemsOf(list).map((text) => {
    const item =
      /:fill$/i.test(text) && text.indexOf(':') < text.length - 5 ? text.slice(0, -5) : text;
    const colon = item.lastIndexOf(':');
    return colon < 0
      ? { param, path: item }
      : { param, path: item.slice(0, colon), bucket: item.slice(colon + 1), fill: item !== text };
  });

/** Reads `count,avg(age)`. */
export const parseFunctions = (param: string, list: string): FunctionRequest[] =>
  itemsOf(list).map((item) => {
    const [, as, name, path] =
      /^(?:([\p{L}_][\p{L}\d_]*):)?(\w+)(?:\(([^()]*)\))?$/u.exec(item) ?? [];
    if (name === undefined) {
      refuse('invalid_syntax', `expected count or a call such as avg(age), got ${quote(item)}`);
    }
    return path && path !== '*' ? { param, name, path, as } : { param, name, as };
  });
