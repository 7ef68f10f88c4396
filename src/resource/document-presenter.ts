import type { Reading } from '../execute/record';
import type { Display } from '../execute/write/load';
import type { Plan } from '../plan/plan';
import { displayOf } from '../serialize/display';
import { withVirtualFields } from '../serialize/serializer';
import type { Presenter } from './call';

/** Gives the statics their results: documents, or with `lean` plain objects. */
export class DocumentPresenter implements Presenter {
  readonly reading: Reading;
  readonly needsWholeRow = false;
  private readonly finish: (document: unknown) => void;

  constructor(private readonly plan: Plan) {
    const { readPlan, finish } = withVirtualFields(plan);
    this.reading = { plan: readPlan };
    this.finish = finish;
  }

  get display(): Display {
    return displayOf(this.plan);
  }

  present(result: unknown): unknown {
    this.finish(result);
    return result;
  }
}
