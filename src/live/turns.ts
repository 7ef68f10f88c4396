/** Shares the process and the connections between live lists and ordinary requests. */
import { setImmediate } from 'node:timers/promises';
import { type AnyModel, cached } from '../util/objects';

/** An ordinary request waits this long at each of its steps, and it has several. */
const SLICE_MS = 2;

/** Live lists leave at least half of a pool to others, and take no more than this of a large one. */
const MOST_COMMANDS = 16;

let waiting: (() => void)[] = [];
let isGivingTurns = false;

/** Node runs ticks only once no promise callback is left. */
const restOfTurn = () =>
  new Promise<void>((resolve) => {
    process.nextTick(resolve);
  });

async function giveTurns(): Promise<void> {
  isGivingTurns = true;
  let since = -Infinity;
  while (waiting.length > 0) {
    const batch = waiting;
    waiting = [];
    for (const resume of batch) {
      if (performance.now() - since > SLICE_MS) {
        await setImmediate();
        since = performance.now();
      }
      resume();
      await restOfTurn();
    }
  }
  isGivingTurns = false;
}

/** Whether some listeners still wait for their turn. */
export const hasBacklog = () => isGivingTurns;

/** Waits until it is this listener's turn to use the process. */
export const turn = () =>
  new Promise<void>((resolve) => {
    waiting.push(resolve);
    if (!isGivingTurns) void giveTurns();
  });

interface Share {
  free: number;
  waiting: (() => void)[];
}

const shares = new WeakMap<object, Share>();

function shareOf({ db }: AnyModel): Share {
  // There is no client before the connection is opened.
  const client = db.getClient() as ReturnType<typeof db.getClient> | undefined;
  return cached(shares, client ?? db, () => {
    const half = Math.floor((Number(client?.options.maxPoolSize) || Infinity) / 2);
    return { free: Math.max(1, Math.min(half, MOST_COMMANDS)), waiting: [] };
  });
}

/** Sends a command once live lists have a connection to spare. */
export async function withConnection<T>(model: AnyModel, send: () => Promise<T>): Promise<T> {
  const share = shareOf(model);
  if (share.free > 0) share.free--;
  else await new Promise<void>((resolve) => share.waiting.push(resolve));
  try {
    return await send();
  } finally {
    const next = share.waiting.shift();
    if (next) next();
    else share.free++;
  }
}
