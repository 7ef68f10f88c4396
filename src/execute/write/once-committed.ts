/** Puts work off until a transaction that someone else began has been committed. */

import type { ClientSession } from 'mongoose';
import { cached } from '../../util/objects';

type Task = () => Promise<void>;

const tasksBySession = new WeakMap<ClientSession, Task[]>();

/** The driver has no event for a commit, so this session's own methods tell of it. */
function watch(session: ClientSession): Task[] {
  const tasks: Task[] = [];
  const start = session.startTransaction.bind(session);
  const commit = session.commitTransaction.bind(session);
  session.startTransaction = (...args) => {
    start(...args);
    // What is left belongs to a transaction that was aborted, or that is now tried again.
    tasks.length = 0;
  };
  session.commitTransaction = async (...args) => {
    await commit(...args);
    // The commit has succeeded, and its caller must not be told otherwise.
    for (const task of tasks.splice(0)) await task().catch(console.error);
  };
  return tasks;
}

/** Runs `task` as the last step of the commit of the session's open transaction, and never if that fails. */
export function onceCommitted(session: ClientSession, task: Task): void {
  cached(tasksBySession, session, () => watch(session)).push(task);
}
