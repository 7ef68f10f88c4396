/** Runs one listener's request, in its own async context, and shares what it safely can. */
import { AsyncResource } from 'node:async_hooks';
import type { ReadRelay, RelayedRead } from '../ir/read-relay';
import type { AnyModel } from '../util/objects';
import { type Dependencies, modelsOf } from './dependencies';
import { KeptDefaults } from './kept-defaults';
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
  /** What the last round gave. Most rounds give it again. */
  private last: Snapshot | undefined;
  private madeValues: KeptDefaults['values'] | undefined;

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
        const beginning = this.watch(run.models, round);
        if (beginning) await beginning;
        // What takes time is to send a change.
        if (!run.snapshot.equals(this.last)) await turn();
        return (this.last = run.snapshot);
      }
    }
    const own = turn().then(() => this.run(round));
    if (likeness !== undefined && !ofOther) {
      // If it fails, or its listener leaves, the others run by themselves.
      const forOthers = own.catch(() => undefined);
      round.runs.set(likeness, forOthers);
    }
    return (this.last = (await own).snapshot);
  }

  async recheck(): Promise<void> {
    await turn();
    this.signal.throwIfAborted();
    await this.context.runInAsyncScope(() => this.source.recheck());
    this.known = {};
  }

  /** Gives no promise where all are watched already, since each costs time under async hooks. */
  private watch(models: Iterable<AnyModel>, round: Round | undefined): Promise<void> | undefined {
    return this.dependencies.watch(models)?.then(() => {
      // What another listener has read in this round may be older than the watch.
      if (round) this.dependencies.notify();
    });
  }

  private snapshotOf(body: Buffer, round: Round | undefined): Snapshot {
    if (this.last?.body.equals(body)) return this.last;
    return round ? round.snapshotOf(body) : new Snapshot(body);
  }

  private async run(round: Round | undefined): Promise<Run> {
    const { source, signal, known } = this;
    signal.throwIfAborted();
    const models = new Set<AnyModel>();
    const read = <T>(one: RelayedRead<T>) => {
      this.dependencies.notePreference(one);
      const reached = modelsOf(one);
      for (const model of reached) models.add(model);
      const { budget } = one;
      const send = () =>
        round ? budget.inTurn(() => round.reads.read(one, signal)) : one.send(budget);
      return this.watch(reached, round)?.then(send) ?? send();
    };
    return this.context.runInAsyncScope(async () => {
      const { restore, values } = new KeptDefaults(this.madeValues);
      const { body, request } = await source.run({ relay: { read, beforeJson: restore }, signal });
      this.madeValues = values.size > 0 ? values : undefined;
      // Another listener has been shown other made values.
      known.likeness = request && !this.madeValues ? likenessOf(request) : undefined;
      return { snapshot: this.snapshotOf(body, round), likeness: known.likeness, models };
    });
  }
}
