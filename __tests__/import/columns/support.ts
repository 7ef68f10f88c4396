import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { Issues } from '../../../src/errors';
import { HeaderFinder, planColumns } from '../../../src/import/columns';
import { policyFor } from '../../../src/policy/policy';

const connection = mongoose.createConnection();
let models = 0;

/** A model that never reaches a server. */
export function modelOf(definition, options = {}) {
  const schema = new mongoose.Schema(definition, {
    autoCreate: false,
    autoIndex: false,
    ...options,
  });
  return connection.model(`Columns${++models}`, schema.plugin(apiQuery));
}

export const policyOf = (Model, options = {}) => policyFor(Model, options, 'handler');

export const sheetOf = (headers, rows = [], delimiter = ',') => ({
  headers,
  headerRow: 1,
  delimiter,
  rowCount: rows.length,
  batches: () => [rows.map((cells, at) => ({ number: at + 2, cells }))],
});

/** What each cell of one column is read as: its value, or `{ refused }` with the message and hint. */
export async function readAll(
  type,
  cells,
  { forms = {}, options = {}, header = 'x', delimiter = ',' } = {},
) {
  const sheet = sheetOf(
    [header, ''],
    cells.map((cell) => [cell]),
    delimiter,
  );
  const finder = new HeaderFinder(policyOf(modelOf({ x: type }), options));
  const [{ read }] = await planColumns(sheet, finder, forms);
  return cells.map((cell) => {
    const issues = new Issues();
    const value = issues.attempt('', () => read(cell));
    try {
      issues.throwIfAny();
      return value;
    } catch (error) {
      return { refused: error.message };
    }
  });
}

export const refused = (pattern) => ({ refused: expect.stringMatching(pattern) });
