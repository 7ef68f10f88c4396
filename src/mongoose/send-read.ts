/** Sends a read within its call's budget, and ends it on the server if the call is cancelled. */
import type { mongo } from 'mongoose';
import { type Budget, withTimeLeft } from '../ir/budget';
import type { AnyModel, PlainObject } from '../util/objects';
import type { Signal } from '../util/signals';
import { isAtLeast } from './compat';

type Read<T> = (settings: PlainObject) => Promise<T>;

export const budgetOf = (options: PlainObject) => options.budget as Budget | undefined;

/** From this version on, the driver closes the connection of a cancelled read, which ends it on the server. */
const takesSignal = ({ base }: AnyModel) => isAtLeast(base, 8, 10);

export const isConnected = ({ db, base }: AnyModel) =>
  db.readyState === base.ConnectionStates.connected;

/** The driver's options for a read that starts now. */
export function readSettings(model: AnyModel, options: PlainObject): PlainObject {
  const settings = withTimeLeft(options);
  const signal = budgetOf(options)?.signal;
  if (signal && takesSignal(model)) settings.signal = signal;
  return settings;
}

/** An older driver cannot cancel, so the read gets a session of its own for the server to kill. */
async function inKillableSession<T>(
  { db }: AnyModel,
  settings: PlainObject,
  signal: Signal,
  read: Read<T>,
): Promise<T> {
  const client = db.getClient();
  const session = client.startSession({ causalConsistency: false });
  const readPreference = settings.readPreference as mongo.ReadPreferenceLike | undefined;
  let killed: Promise<unknown> | undefined;
  const kill = () => {
    const command = { killSessions: [session.id] };
    killed = client
      .db('admin')
      .command(command, { readPreference })
      .catch(() => undefined);
  };
  signal.addEventListener('abort', kill);
  try {
    return await read({ ...settings, session });
  } finally {
    signal.removeEventListener('abort', kill);
    // Another read would reuse the session, and must not be the one that is killed.
    await killed;
    await session.endSession();
  }
}

/** Runs `read` in its turn. It must be over, cursor and all, when its promise settles. */
export async function sendRead<T>(
  model: AnyModel,
  options: PlainObject,
  read: Read<T>,
): Promise<T> {
  const budget = budgetOf(options);
  if (!budget) return read(options);
  const { signal } = budget;
  const turn = budget.takeTurn();
  if (turn) await turn;
  try {
    const settings = readSettings(model, options);
    const needsSession = signal && !settings.signal && !settings.session && isConnected(model);
    return await (needsSession ? inKillableSession(model, settings, signal, read) : read(settings));
  } finally {
    budget.endTurn();
    signal?.throwIfAborted();
  }
}
