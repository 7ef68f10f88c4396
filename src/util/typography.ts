/**
 * For text that can only be a number, a date, a flag or a name: undoes what word processors and
 * phones do to a minus sign and a space, and drops curly quotes and invisible characters.
 */
export const normalizePunctuation = (text: string) =>
  /[^ -~]/.test(text)
    ? text
        .replace(/[\u2010-\u2013\u2212]/g, '-')
        .replace(/\p{Zs}/gu, ' ')
        .replace(/[\p{Cf}“”„]/gu, '')
    : text;
