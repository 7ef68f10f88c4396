import { toQueryString } from 'mongoose-api-query/client';
import { openApi } from 'mongoose-api-query/http';
import { operandSchema } from '../../src/http/openapi/values';
import { OPERATORS } from '../../src/operators/table';
import { useDatabase } from '../support/database';
import { thrownBy } from '../support/requests';

const names = OPERATORS.map(({ name }) => name).sort();

test('the client knows just the operators of the table', () => {
  const { message } = thrownBy(() => toQueryString({ where: { age: { nothing: 1 } } }));
  const known = /one of ([^;]*);/.exec(message)[1].split(', ');
  expect(known.filter((name) => name !== 'eq' && name !== 'not').sort()).toEqual(names);
});

describe('OpenAPI', () => {
  const Thing = useDatabase().define({
    text: String,
    size: Number,
    items: [{ n: Number }],
    spot: { type: [Number], index: '2dsphere' },
  });

  test('describes each operator of the table', () => {
    const { parameters } = openApi({ '/things': [Thing, { regex: true }] }).paths['/things'].get;
    const described = parameters.flatMap(({ name }) => /\[(\w+)\]/.exec(name)?.[1] ?? []);
    expect([...new Set(described)].sort()).toEqual(names);
  });

  test.each(OPERATORS.filter(({ form, name }) => form && name !== 'between'))(
    "does not give the operand of $name the path's type",
    (operator) => {
      const on = (kind) => operandSchema(operator, { kind, depth: 0 });
      expect(on('date')).toEqual(on('number'));
    },
  );
});
