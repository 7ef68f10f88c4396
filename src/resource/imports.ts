/** The steps of an import. Its own code is loaded on first use. */

import { isAnyArrayBuffer } from 'node:util/types';
import { failure } from '../errors';
import { onPrimary, type WriteCall } from '../execute/write/run';
import type * as importPlan from '../import/plan';
import type * as importRun from '../import/run';
import type * as sheetParser from '../import/sheet/parser';
import type * as importWriter from '../import/writer';
import type { Plan } from '../plan/plan';
import { planRecord, NO_CONTROLS } from '../plan/record';
import { optionError } from '../policy/check-options';
import { eitherSignal } from '../util/signals';
import type { ImportCall, RowOperation } from './call';
import type { Steps } from './operation';
import { reporterOf } from './records';

/* eslint-disable @typescript-eslint/no-require-imports -- `import()` fails in Jest, and cannot be waited for at start-up. */
const load = {
  plan: () => require('../import/plan') as typeof importPlan,
  run: () => require('../import/run') as typeof importRun,
  parser: () => require('../import/sheet/parser') as typeof sheetParser,
  writer: () => require('../import/writer') as typeof importWriter,
};
/* eslint-enable @typescript-eslint/no-require-imports */

/** Fails at start-up where an import is offered and its parser is not installed. */
export function checkImportable(operations: readonly string[] | undefined): void {
  if (operations?.includes('import')) load.parser().requireCsvParse();
}

/** A file's bytes, or its text. */
export type ImportFile = Uint8Array | ArrayBuffer | Blob | string;

export async function contentOf(file: unknown): Promise<Uint8Array | string> {
  if (typeof file === 'string') return file;
  if (ArrayBuffer.isView(file)) return Buffer.from(file.buffer, file.byteOffset, file.byteLength);
  if (isAnyArrayBuffer(file)) return Buffer.from(file);
  if (typeof (file as Partial<Blob> | null | undefined)?.arrayBuffer === 'function')
    return Buffer.from(await (file as Blob).arrayBuffer());
  throw optionError('the file of an import must be a Buffer, an ArrayBuffer, a Blob or text');
}

/** To offer an import is to let it create. It changes records only where `update` is offered too. */
export function checkRowOperation(
  name: RowOperation,
  operations: readonly string[] | undefined = [],
): void {
  if (operations.includes(name) || (name === 'create' && operations.includes('import'))) return;
  const rows = name === 'create' ? 'rows of stored records' : 'rows of new records';
  throw failure(403, 'not_allowed', '', `Expected only ${rows}, since "${name}" is not offered`);
}

type ImportPlan = Plan & { params: importPlan.ImportParams };

export const importFile: Steps<ImportPlan, { kind: 'value'; value: importRun.ImportResult }> = {
  ...NO_CONTROLS,
  writes: true,
  // The size of the file sets the time, so `maxTimeMS` is for each command.
  streams: () => true,
  plan({ params, resource }) {
    const policy = onPrimary(resource.policy);
    const planned = load.plan().planImport(params, policy);
    return Object.assign(planRecord(undefined, policy, NO_CONTROLS), { params: planned });
  },
  async run({ params, policy }, call) {
    const { file, policyFor, isBlind, onProgress } = call.importing as ImportCall;
    const report = reporterOf(call);
    const writers: Partial<Record<RowOperation, Promise<WriteCall>>> = {};
    async function writerFor(name: RowOperation): Promise<WriteCall> {
      const display = load.writer().displayFor(await policyFor(name), policy.options.budget);
      return { display, report };
    }
    const value = await load.run().runImport({
      ...(await file()),
      params,
      policy,
      writer: (name) => (writers[name] ??= writerFor(name)),
      isBlind,
      report,
      onProgress,
      signal: eitherSignal(policy.options.signal, call.signal),
    });
    return { kind: 'value', value };
  },
};
