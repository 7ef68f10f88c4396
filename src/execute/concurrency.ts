import type { FindCommand } from '../ir/find-command';

type Tasks<Results> = { [K in keyof Results]: () => Promise<Results[K]> };

/** Runs commands at once, or one after another where they share a session, which allows no more. */
export async function runConcurrently<Results extends unknown[]>(
  { options }: FindCommand,
  tasks: [...Tasks<Results>],
): Promise<Results> {
  if (!options.session) return (await Promise.all(tasks.map((task) => task()))) as Results;
  const results: unknown[] = [];
  for (const task of tasks) results.push(await task());
  return results as Results;
}
