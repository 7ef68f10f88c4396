import { quote, refuse } from '../errors';

const SPACE = /\s*/y;

/** Walks a client's text, and says where it goes wrong. */
export class Scanner {
  at = 0;

  constructor(readonly text: string) {}

  fail(expected: string): never {
    const found =
      this.at < this.text.length ? quote(this.text.slice(this.at, this.at + 12)) : 'the end';
    return refuse(
      'invalid_syntax',
      `expected ${expected} at character ${this.at + 1}, got ${found}`,
    );
  }

  /** Takes what a sticky pattern matches here. */
  take(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    const token = pattern.exec(this.text)?.[0];
    this.at += token?.length ?? 0;
    return token;
  }

  skipSpaces(): void {
    this.take(SPACE);
  }

  /** Takes a character, after any spaces. */
  skip(char: string): boolean {
    this.skipSpaces();
    if (this.text[this.at] !== char) return false;
    this.at++;
    return true;
  }

  expectEnd(): void {
    this.skipSpaces();
    if (this.at < this.text.length) this.fail('the end');
  }
}
