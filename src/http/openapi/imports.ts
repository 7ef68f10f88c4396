/** What an import takes and gives. */

import { issueSchema } from './responses';
import { listOf, type Parameter } from './values';

const inQuery = (name: string, description: string, schema: object): Parameter => ({
  name,
  in: 'query',
  description,
  schema: { type: 'string', ...schema },
});

export const IMPORT_PARAMETERS = [
  inQuery('match', 'The path whose value finds the record that a row updates', {}),
  inQuery('on_error', 'With skip, the good rows are stored and the faults are listed', {
    enum: ['stop', 'skip'],
    default: 'stop',
  }),
  inQuery('dry_run', 'Give the same answer, and store nothing', { type: 'boolean' }),
  inQuery('date_order', 'How to read a date such as 01/03/2024', { enum: ['dmy', 'mdy'] }),
  inQuery('decimal', 'How to read a number such as 1.234', { enum: ['point', 'comma'] }),
];

export const IMPORT_BODY = {
  required: true,
  description: 'A file as a spreadsheet saves it, with a row of headers',
  content: { 'text/csv': { schema: { type: 'string' } } },
};

const COUNTS = ['created', 'updated', 'unchanged', 'skipped'];

export const IMPORT_RESULT = {
  type: 'object',
  properties: {
    ...Object.fromEntries(COUNTS.map((name) => [name, { type: 'integer' }])),
    issues: listOf(issueSchema({ type: 'string' })),
    moreIssues: { type: 'integer' },
  },
  required: COUNTS,
};
