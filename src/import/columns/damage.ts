/** What a spreadsheet saves in place of a value that it has lost. */
import { refuse } from '../../errors';

/** Spreadsheets do this from twelve digits on. JavaScript, and so an export, writes a small `e`. */
const SHORTENED = /^\d(?:[.,](\d+))?E\+(0?[1-9]\d)$/;
const FIRST_SHORTENED = 11;
/** Past this, a number is a measurement and no id. */
const LONGEST_ID = 22;

/** A long id that has been a floating-point number, and so may have other digits now. */
const FLOATED = /^\d{16,}\.0$/;

const ERROR = /^#(?:N\/A|NV|(?:REF|VALUE|DIV\/0|NUM|NULL|SPILL|CALC|ERROR|WERT|BEZUG)!|NAME\?)$/;

export function checkIntact(text: string, holds: 'text' | 'numbers' | 'other'): void {
  if (text[0] === '#') {
    if (ERROR.test(text))
      refuse(
        'invalid_value',
        "expected a value, not a formula's error",
        'Mend the formula in the spreadsheet, or empty the cell.',
      );
    if (holds !== 'text' && /^#{2,}$/.test(text))
      refuse(
        'invalid_value',
        'expected a value, not the signs that a spreadsheet shows when one does not fit',
        'Widen the column, and save the file again.',
      );
  }
  if (holds === 'text' && text.endsWith('.0') && FLOATED.test(text))
    refuse(
      'invalid_value',
      'expected an id with no decimals, since a program that adds ".0" may have rounded it too',
      'Format the column as text, and enter the values again from their source.',
    );
  const parts = text.includes('E+') && SHORTENED.exec(text);
  if (!parts) return;
  const [decimals, exponent] = [parts[1]?.length ?? 0, Number(parts[2])];
  if (exponent < FIRST_SHORTENED) return;
  if (holds === 'numbers' && (decimals >= exponent || exponent >= LONGEST_ID)) return;
  refuse(
    'invalid_value',
    'expected all the digits, but a spreadsheet has shortened this to scientific notation',
    'Format the column as text, and enter the values again from their source.',
  );
}
