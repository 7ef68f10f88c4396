import type { AnyModel } from '../util/objects';
import type { Budget } from './budget';
import type { FindCommand } from './find-command';

/** A read that is ready to be sent: the app's hooks have run, and its joins are settled. */
export interface RelayedRead<T> {
  model: AnyModel;
  find: FindCommand;
  /** What follows the find in a pipeline. */
  stages: readonly object[];
  /** The function that makes the result. Equal commands give equal results only under the same one. */
  form: object;
  /** The call's own. */
  budget: Budget;
  send: (budget: Budget) => Promise<T>;
}

/** Stands between a call and the server. A live list learns from it what to watch, and shares reads by it. */
export interface ReadRelay {
  read<T>(read: RelayedRead<T>): Promise<T>;
  /** Gets each result that is not JSON yet, just before it is made so. */
  beforeJson(result: object): void;
}
