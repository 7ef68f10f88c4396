const { existsSync, readFileSync } = require('node:fs');

/** BENCH_SCALE shortens or lengthens every measurement. The data keeps its size. */
const SCALE = Number(process.env.BENCH_SCALE || 1);

const scaled = (amount) => Math.ceil(amount * SCALE);

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Times each task in turn, round after round, so that all meet the same state of the machine.
 * Gives each one's median in milliseconds. The first rounds only warm up.
 */
async function sideBySide(tasks, rounds) {
  const entries = Object.entries(tasks).map(([name, task]) => ({ name, task, times: [] }));
  for (let round = -scaled(rounds / 5); round < scaled(rounds); round++) {
    // Whichever goes second finds the caches warm, so they take turns.
    for (const { task, times } of round % 2 ? entries.toReversed() : entries) {
      const start = performance.now();
      await task(Math.abs(round));
      if (round >= 0) times.push(performance.now() - start);
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)]));
}

const STATUS = '/proc/self/status';

/** This process's peak resident memory in MB. On Linux, `maxRSS` starts at the size of its parent. */
function peakMemory() {
  const own = existsSync(STATUS) && /^VmHWM:\s*(\d+)/m.exec(readFileSync(STATUS, 'utf8'));
  return (own ? Number(own[1]) : process.resourceUsage().maxRSS) / 1024;
}

module.exports = { median, peakMemory, scaled, sideBySide };
