import { ApiQueryError } from 'mongoose-api-query';
import { useDatabase } from '../../support/database';
import { refusal } from '../../support/requests';

const db = useDatabase();
const Bird = db.model(
  { species: String, wingspan: Number, ringed: Date, nest: { height: Number } },
  { a: { species: 'Wren' } },
);

test('an ApiQueryError is a 400 that may be shown to the client', () => {
  const error = refusal(Bird, 'wingspan=wide');
  expect(error).toBeInstanceOf(ApiQueryError);
  expect(error).toBeInstanceOf(Error);
  expect(error).toMatchObject({
    name: 'ApiQueryError',
    status: 400,
    statusCode: 400,
    expose: true,
    code: 'invalid_value',
    message: expect.stringContaining('wingspan'),
    issues: [{ code: 'invalid_value', param: 'wingspan', message: expect.any(String) }],
  });
});

test('every bad parameter has an issue, and the first gives the code', () => {
  const error = refusal(
    Bird,
    'wingspan=wide&species=wren&ringed={gtt}2020&nest.hieght=1&label="x&per_page=5000&sort_by=mass',
  );
  expect(error.issues.map(({ param, code }) => `${param} ${code}`).sort()).toEqual([
    'label invalid_syntax',
    'nest.hieght unknown_field',
    'per_page limit_exceeded',
    'ringed unknown_operator',
    'sort_by unknown_field',
    'wingspan invalid_value',
  ]);
  expect(error.code).toBe(error.issues[0].code);
});

test('nothing is sent for a refused request', async () => {
  expect(await db.commands(() => refusal(Bird, 'species=wren&wingspan=wide'))).toEqual([]);
});

test.each([
  ['wingspan=wide', /number/i],
  ['ringed=someday', /date/i],
  ['id=7', /24|ObjectId/],
  ['wingspan={between}1', /low,high/],
  ['wingspan={starts}1', /starts/],
  ['per_page=5000', /1,?000/],
  ['page=0', /1/],
  ['species="wren', /quot/],
])('the message for ?%s says what was expected', (url, pattern) => {
  expect(refusal(Bird, url).issues[0].message).toMatch(pattern);
});

test.each([
  ['wingspna={gt}1', 'wingspan'],
  ['Species=wren', 'species'],
  ['nest.hieght=1', 'nest.height'],
  ['or[0][speceis]=wren', 'species'],
  ['sort_by=rniged', 'ringed'],
  ['wingspan={betwen}1,2', 'between'],
  ['wingspan[gtee]=1', 'gte'],
  ['wingspan={gt}1,5', 'point'],
])('the hint for ?%s suggests %s', (url, suggestion) => {
  expect(refusal(Bird, url).issues[0].hint).toContain(suggestion);
});
