import { refuse } from '../../errors';
import type { Param, QueryAst, Reader } from '../ast';
import { type ControlName, parseControl, parseNames } from '../control-table';
import { COMMON_SPELLINGS, Controls, parseEach } from '../controls';
import { isDescending, PlainConditions, setWindow } from './conditions';

export const JSON_SERVER_CONTROLS = new Controls(
  {
    ...COMMON_SPELLINGS,
    page: ['_page'],
    per_page: ['_limit', '_per_page'],
    skip: ['_start'],
    end: ['_end'],
    sort_by: ['_sort'],
    order: ['_order'],
    populate: ['_embed', '_expand'],
  },
  [],
);

/** Reads `_start=0&_end=10&_sort=age,name&_order=desc,asc&age_gte=3&name_like=al&q=text`. */
export const parseJsonServer: Reader = (params, context) => {
  const request: QueryAst = { where: [] };
  const conditions = new PlainConditions(request.where, context);
  const late: [ControlName, Param][] = [];
  parseEach(params, context, JSON_SERVER_CONTROLS, {
    control(control, param) {
      if (control === 'end' || control === 'order') late.push([control, param]);
      else parseControl(request, control, param);
    },
    other(param) {
      conditions.add(param);
    },
  });
  conditions.finish();

  const unordered = [...(request.sort ?? [])];
  for (const [control, { key, value }] of late) {
    context.attempt(key, () => {
      if (control === 'end') {
        if (request.perPage ?? request.page)
          refuse('invalid_value', 'expected one end, and no page or page size beside it');
        setWindow(request, key, request.skip?.text ?? '0', value.trim(), false);
        return;
      }
      // Some clients send a direction even with no path.
      for (const { text } of request.sort ? parseNames(key, value) : []) {
        (
          unordered.shift() ??
          refuse('invalid_value', 'expected one direction for each path to sort by')
        ).descending = isDescending(text);
      }
    });
  }
  return request;
};
