import type * as CsvParse from 'csv-parse';

/** csv-parse is an optional peer. Bundlers let a `require` inside `try` stay unresolved. */
export function requireCsvParse(): typeof CsvParse {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require('csv-parse') as typeof CsvParse;
  } catch (cause) {
    throw new TypeError('An import needs the package csv-parse. Run `npm install csv-parse`.', {
      cause,
    });
  }
}
