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

const round = (value) => Number(value.toPrecision(3)).toLocaleString('en');

/** A line of the report. The figures are ours and the other's; `kind` says which way to divide. */
function row(work, against, kind, [ours, other], unit) {
  const ratio = {
    cost: `${round(ours / other)} × as much`,
    speed: `${round(other / ours)} × the speed`,
    rate: `${round(ours / other)} × the speed`,
  }[kind];
  return [work, against, `${round(ours)} / ${round(other)} ${unit}`, ratio];
}

module.exports = { median, row, sideBySide };
