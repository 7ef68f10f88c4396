import { spawnSync } from 'node:child_process';
import path from 'node:path';
import v8 from 'node:v8';
import { buildSync } from 'esbuild';
import fc from 'fast-check';
import { toQueryString } from 'mongoose-api-query/client';
import { objectId } from '../support/database';
import { seed } from '../support/fuzz';

/** West and east of UTC. In Santiago the clocks change at midnight, so a day may start at 01:00. */
export const ZONES = ['America/Santiago', 'Asia/Kolkata'];

/** Text that a URL, a list or a pattern could misread. None is of spaces alone. */
export const TEXTS = [
  ...['Ann', 'ann', 'ANN', 'Joanna', 'ann, jr', 'Bo', ' Bo', 'Bo ', 'a b', ','],
  ...['José', 'JOSÉ', 'Jose', 'Ærø', 'ærø', 'Жук', 'жук', '東京'],
  ...['"', 'say "hi"', "O'Neil", 'a\\b', '\\', '{gt}1', '<in>', 'a&b=c', '50%', 'a+b'],
  ...['.*', 'a.c', 'abc', '(x', '[a]', '^a$', 'a|b', 'null', 'true', '0', '12'],
];

export const NUMBERS = [-10, -1, -0.5, 0, 0.1, 1, 2, 2.5, 3, 10, 1000, 1e15];

/** Neighbours that a double cannot tell apart. */
export const BIGINTS = [-(2n ** 63n), -1n, 0n, 1n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n];

/** A leap day, a year's end, and the days around Santiago's two changes of the clocks. */
export const DAYS = [
  ...['2023-12-31', '2024-01-01', '2024-02-29', '2024-03-01'],
  ...['2024-04-06', '2024-04-07', '2024-09-07', '2024-09-08'],
];

/** Midnight of each day in UTC and in each zone, and the instants beside it. */
export const INSTANTS = DAYS.flatMap((day) =>
  ['Z', '-03:00', '-04:00', '+05:30'].flatMap((offset) =>
    [-1, 0, 1, 60_000].map((shift) => new Date(Date.parse(`${day}T00:00:00${offset}`) + shift)),
  ),
);

/** `count` values of a fast-check arbitrary, the same for the same seed. */
export const sample = (arbitrary, count) => fc.sample(arbitrary, { seed, numRuns: count });

/** Rows numbered by `n`. Each value comes up in turn, as do null and a missing one. */
export function generateRows(count = 160) {
  const column = (values, salt) => {
    const all = [...values, null, undefined];
    const turns = Array.from({ length: count }, (_, n) => all[n % all.length]);
    const shuffled = fc.shuffledSubarray(turns, { minLength: count });
    return fc.sample(shuffled, { seed: seed + salt, numRuns: 1 })[0];
  };
  const texts = [...TEXTS, ''];
  const columns = Object.entries({
    name: texts,
    age: NUMBERS,
    big: BIGINTS,
    open: [true, false],
    due: INSTANTS,
    home: texts.map((city) => ({ city })),
  }).map(([key, values], salt) => [key, column(values, salt)] as const);
  return Array.from({ length: count }, (_, n) => ({
    n,
    ...Object.fromEntries(
      columns.map(([key, values]) => [key, values[n]]).filter(([, value]) => value !== undefined),
    ),
  }));
}

/**
 * Stores the rows as they are, under a model with the default options. `find` takes a query or a
 * query string, and gives the `n` of each row that the server returns.
 */
export function useRows(db, rows, morePaths = {}) {
  const Model = db.define({
    n: Number,
    name: String,
    age: Number,
    big: BigInt,
    open: Boolean,
    due: Date,
    home: { city: String },
    ...morePaths,
  });
  beforeAll(() =>
    Model.collection.insertMany(rows.map((row) => ({ _id: objectId(row.n), ...row }))),
  );

  async function find(query): Promise<number[]> {
    const text = typeof query === 'string' ? query : toQueryString(query);
    const { data } = await Model.apiPage(text, { lean: true });
    return data.map(({ n }) => n);
  }
  return { Model, find };
}

/**
 * Calls the default export of a TypeScript file with `input`, in a process whose time zone is
 * `zone`: setting TZ inside Jest changes nothing. Dates and bigints survive both ways.
 */
export function inZone(zone, file, input) {
  const { outputFiles } = buildSync({
    entryPoints: [file],
    bundle: true,
    write: false,
    platform: 'node',
    packages: 'external',
    alias: { 'mongoose-api-query/client': path.join(__dirname, '../../src/client/index.ts') },
  });
  const child = spawnSync(process.execPath, [path.join(__dirname, 'support-child.js')], {
    env: { ...process.env, TZ: zone },
    input: v8.serialize({ code: outputFiles[0].text, input }),
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    maxBuffer: Infinity,
  });
  if (child.status !== 0) throw new Error(`${file} failed in ${zone}:\n${child.stderr}`);
  return v8.deserialize(child.output[3]);
}
