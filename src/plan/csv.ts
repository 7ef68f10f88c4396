import { quote, refuse } from '../errors';
import { isDelimiter } from '../policy/check-options';
import { parseFields } from '../syntax/control-table';
import { castBoolean } from './cast/scalars';
import type { ParsedRequest } from './parse';

/** How to write CSV: the `csv` option, and what the client asks on top of it. */
export interface CsvLayout {
  delimiter: string;
  header: boolean;
  /** A heading by column, or for the client's own columns, by position. */
  names: Readonly<Record<string, string>> | string[];
  /** Just these, if the client lists them. */
  columns?: string[];
}

function parseSettings(text: string): Partial<CsvLayout> {
  const settings: Partial<CsvLayout> = {};
  const rest = text.replace(/(\w+)[=,](,|[^,]*),?/gy, (_, name: string, value: string) => {
    if (name === 'header') settings.header = castBoolean(value, true);
    else if (name !== 'separator')
      refuse('not_allowed', `expected header or separator, got ${quote(name)}`);
    else if (isDelimiter(value)) settings.delimiter = value;
    else refuse('invalid_value', `expected a separator of one character, got ${quote(value)}`);
    return '';
  });
  return rest === ''
    ? settings
    : refuse('invalid_syntax', 'expected a list such as header=false,separator=;');
}

/** The layout, and the request that is left to plan: the client's columns are its `fields`, and are checked like any. */
export function planCsv(
  given: ParsedRequest,
  isCsv: boolean,
): { csv: CsvLayout; parsed: ParsedRequest } {
  const { issues, policy } = given.context;
  const { delimiter = ',', header = true, names = {} } = policy.options.csv ?? {};
  const csv: CsvLayout = { delimiter, header, names };
  if (!isCsv) return { csv, parsed: given };
  const { csvFields, csvNames, csvOptions, ...request } = given.request;
  if (csvFields) {
    request.fields = parseFields(csvFields.param, csvFields.text).map((field) => ({
      ...field,
      exclude: false,
    }));
    csv.columns = request.fields.map(({ path }) => path);
  }
  if (csvNames) {
    csv.names = csvNames.text.split(',');
    if (csv.names.length !== csv.columns?.length)
      issues.add('invalid_value', csvNames.param, 'expected one name for each of csv_fields');
  }
  const settings =
    csvOptions && issues.attempt(csvOptions.param, () => parseSettings(csvOptions.text));
  return { csv: { ...csv, ...settings }, parsed: { ...given, request } };
}
