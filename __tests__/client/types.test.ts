import path from 'node:path';
import ts from 'typescript';
import { programOf } from '../support/compiler';
import { useDatabase } from '../support/database';
import { answersOn } from './types/answers';

const db = useDatabase();
const fileOf = (name) => path.join(__dirname, 'types', name).replaceAll(path.sep, '/');

let faultsIn: (name: string) => string[];

// An object literal compiles only if it has each required key of its type, and no other key.
beforeAll(async () => {
  const { full, partial } = await answersOn(db.connection);
  const declare = (answers, typeOf) =>
    Object.entries(answers).map(
      ([name, answer]) => `export const ${name}: ${typeOf(name)} = ${JSON.stringify(answer)};`,
    );
  const source = [
    "import type { Answers, Full } from './answers';",
    ...declare(full, (name) => `Full<Answers['full']['${name}']>`),
    ...declare(partial, (name) => `Answers['partial']['${name}']`),
  ].join('\n');

  const program = programOf(['literals.ts', 'peers.ts'].map(fileOf), (name) =>
    name === fileOf('literals.ts') ? source : undefined,
  );
  faultsIn = (name) =>
    program
      .getSemanticDiagnostics(program.getSourceFile(fileOf(name)))
      .map(({ file, start, messageText }) => {
        const line = file.text.split('\n')[file.getLineAndCharacterOfPosition(start).line];
        return `${line}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`;
      });
}, 120_000);

test('real answers have the keys and values that their types give', () => {
  expect([...faultsIn('answers.ts'), ...faultsIn('literals.ts')]).toEqual([]);
}, 120_000);

test('the types fit Typegoose, NestJS and TanStack Query', () => {
  expect(faultsIn('peers.ts')).toEqual([]);
}, 120_000);
