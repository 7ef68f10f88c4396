import fc from 'fast-check';
import { toQueryString } from 'mongoose-api-query/client';
import { useDatabase } from '../support/database';
import { runs, seed, timeout } from '../support/fuzz';
import { expectInEveryShape, labels } from '../support/requests';

const { define } = useDatabase();

const expectFound = (Model, where, expected) =>
  expectInEveryShape(toQueryString({ where }), (given) => labels(Model.apiQuery(given)), expected);

test(
  'any text reaches the server unchanged',
  async () => {
    const Note = define({ text: String, lines: [String] }, { regex: true });
    const syntax = fc.constantFrom(...'"\\,{}<>[]=&+%# \t\n\u00a0/', '{gt}', '<in>', ']=', 'null');
    const character = fc.string({ unit: 'binary', minLength: 1, maxLength: 1 });
    const texts = fc.string({ unit: fc.oneof(syntax, character) }).filter((s) => !s.includes('\0'));

    const property = fc.asyncProperty(texts, async (text) => {
      const [longer, pattern] = [`~${text}~`, text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')];
      await Note.deleteMany({});
      await Note.insertMany([
        { label: 'same', text, lines: [text] },
        { label: 'longer', text: longer, lines: [longer] },
      ]);
      const whole = { eq: text, in: [text, `${longer}~`], all: [text], between: [text, text] };
      const parts = { starts: text, ends: text, gte: text, lte: text, regex: `^${pattern}$` };
      await expectFound(Note, { text: { ...whole, ...parts } }, 'same');
      await expectFound(Note, { text: { ne: text, nin: [text], contains: text } }, 'longer');
      await expectFound(Note, { lines: { some: { eq: text } } }, 'same');
      await expectFound(
        Note,
        { label: 'same', or: [{ text: { gt: text } }, { text: { lt: text } }] },
        '',
      );
    });
    await fc.assert(property, { seed, numRuns: runs(150) });
  },
  timeout,
);
