import { quote } from '../../errors';

/** Which of two forms a column is in, going by the cells that fit only one. */
export class Evidence<Form> {
  private readonly examples = new Map<Form, string>();

  /** The one form that the cells show. Undefined if they show none, or both. */
  form: Form | undefined;

  has(form: Form): boolean {
    return this.examples.has(form);
  }

  add(form: Form, text: string, row: number): void {
    if (this.has(form)) return;
    this.examples.set(form, `${quote(text)} in row ${row}`);
    this.form = this.examples.size === 1 ? form : undefined;
  }

  get isContradictory(): boolean {
    return this.examples.size > 1;
  }

  /** Two cells that disagree. */
  get contradiction(): string {
    return [...this.examples.values()].slice(0, 2).join(' and ');
  }
}
