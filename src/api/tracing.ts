import { tracingChannel } from 'node:diagnostics_channel';
import type { Reply } from '../http/reply';

/** What subscribers get. It holds no value of a request or of a record. */
export interface Trace {
  resource: string;
  operation: string;
  /** Set before `asyncStart`. An error of the app's own counts as 500. */
  status?: number;
}

const channel = tracingChannel<unknown, Trace>('mongoose-api-query');
const PARTS = [channel.start, channel.end, channel.asyncStart, channel.asyncEnd];

async function runTraced(trace: Trace, run: () => Promise<Reply>): Promise<Reply> {
  let reply!: Promise<Reply>;
  // The channel would pass on what this function gives or throws.
  async function watch(): Promise<void> {
    reply = run();
    trace.status = (await reply.catch(() => undefined))?.status ?? 500;
  }
  await channel.tracePromise(watch, trace);
  return reply;
}

export const traced = (trace: Trace, run: () => Promise<Reply>) =>
  PARTS.some((part) => part.hasSubscribers) ? runTraced(trace, run) : run();
