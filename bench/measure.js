const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Times each task in turn, round after round, so that all meet the same state of the machine.
 * Gives each one's median in milliseconds. The first rounds only warm up.
 */
async function sideBySide(tasks, rounds) {
  const entries = Object.entries(tasks).map(([name, task]) => ({ name, task, times: [] }));
  for (let round = -Math.ceil(rounds / 5); round < rounds; round++) {
    // Whichever goes second finds the caches warm, so they take turns.
    for (const { task, times } of round % 2 ? entries.toReversed() : entries) {
      const start = performance.now();
      await task(Math.abs(round));
      if (round >= 0) times.push(performance.now() - start);
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)]));
}

/** A line of the report. `target` is `{ most }` or `{ least }`; `figures` are ours and the other's. */
function row(work, against, target, [ours, other], unit) {
  const ratio = target.least ? other / ours : ours / other;
  const isMet = target.least ? ratio >= target.least : ratio <= target.most;
  const round = (value) => Number(value.toPrecision(3)).toLocaleString('en');
  return [
    work,
    against,
    `${round(ours)} / ${round(other)} ${unit}`,
    target.least ? `${round(ratio)} × the speed` : `${ratio.toFixed(2)} × as much`,
    `${target.least ? `≥ ${target.least}` : `≤ ${target.most}`}${isMet ? '' : ', missed'}`,
  ];
}

module.exports = { row, sideBySide };
