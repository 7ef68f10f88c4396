/** Runs one listener's request, in its own async context, and shares what it safely can. */
import { AsyncResource } from 'node:async_hooks';
import type { ReadRelay, RelayedRead } from '../ir/read-relay';
import type { AnyModel } from '../util/objects';
import { type Dependencies, modelsOf } from './dependencies';
import { likenessOf, type ListRequest } from './likeness';
import type { Round, Run } from './rounds';
import { Snapshot } from './snapshot';
import { turn } from './turns';

/** What a run puts into its `Call`. */
export interface Sharing {
  relay: ReadRelay;
  signal: AbortSignal;
}

/** A list request that can be made again. Its functions are called in the async context of `subscribe`. */
export interface LiveSource {
  /** Gives the list's JSON answer, and its `request` unless the app has reshaped that answer. */
  run(sharing: Sharing): Promise<{ body: Buffer; request?: ListRequest | undefined }>;
  /** Asks for the caller's rules again, so that later runs use them. It throws a refusal. */
  recheck(): Promise<void>;
}

export class LiveQuery {
  private readonly context = new AsyncResource('apiQuery.watch');
  /** What is known under the present rules. A run that began under earlier ones writes to theirs. */
  private known: { likeness?: string | undefined } = {};

  constructor(
    private readonly source: LiveSource,
    private readonly dependencies: Dependencies,
    private readonly signal: AbortSignal,
  ) {}

  /** It is an ordinary request, and waits for no round. */
  async first(): Promise<Snapshot> {
    return (await this.run(undefined)).snapshot;
  }

  async again(round: Round): Promise<Snapshot> {
    const { likeness } = this.known;
    const ofOther = likeness === undefined ? undefined : round.runs.get(likeness);
    if (ofOther) {
      const run = await ofOther;
      if (run && run.likeness === likeness) {
        await this.watch(run.models, round);
        await turn();
        return run.snapshot;
      }
    }
    const own = turn().then(() => this.run(round));
    // If it fails, or its listener leaves, the others run by themselves.
    const forOthers = own.catch(() => undefined);
    if (likeness !== undefined && !ofOther) round.runs.set(likeness, forOthers);
    return (await own).snapshot;
  }

  async recheck(): Promise<void> {
    await turn();
    this.signal.throwIfAborted();
    await this.context.runInAsyncScope(() => this.source.recheck());
    this.known = {};
  }

  private async watch(models: Iterable<AnyModel>, round: Round | undefined): Promise<void> {
    const beginning = this.dependencies.watch(models);
    if (!beginning) return;
    await beginning;
    // What another listener has read in this round may be older than the watch.
    if (round) this.dependencies.notify();
  }

  private async run(round: Round | undefined): Promise<Run> {
    const { source, signal, known } = this;
    signal.throwIfAborted();
    const models = new Set<AnyModel>();
    const read = async <T>(one: RelayedRead<T>) => {
      this.dependencies.notePreference(one);
      const reached = modelsOf(one);
      for (const model of reached) models.add(model);
      await this.watch(reached, round);
      const { budget } = one;
      return round ? budget.inTurn(() => round.reads.read(one, signal)) : one.send(budget);
    };
    return this.context.runInAsyncScope(async () => {
      const { body, request } = await source.run({ relay: { read }, signal });
      known.likeness = request && likenessOf(request);
      const snapshot = round ? round.snapshotOf(body) : new Snapshot(body);
      return { snapshot, likeness: known.likeness, models };
    });
  }
}
