// Rows and tables. Every ratio is above 1 where ours is the better side.
const prettier = require('prettier');
const { median } = require('./measure');

const rounded = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 });
const both = ([ours, other], unit = '') => `${rounded(ours)} / ${rounded(other)} ${unit}`.trim();
const times = (ratio) => `${rounded(ratio)} ×`;
const verdict = (ratio, target) => target && `${times(target)}${ratio < target ? ', missed' : ''}`;

function percentilesOf(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (share) => sorted[Math.ceil(sorted.length * share) - 1];
}

/** `time` is ours and the other side's. */
function timeRow({ work, against, target }, time, unit = 'ms') {
  const speed = time[1] / time[0];
  return {
    Work: work,
    Against: against,
    'Time, ours / other': both(time, unit),
    Speed: times(speed),
    Target: verdict(speed, target),
  };
}

/** The figures are those of `underLoad`. The target is for the speed by CPU. */
const loadRow = ({ work, against, target }, { rate, cpu, speedByRate, speedByCpu }) => ({
  Work: work,
  Against: against,
  'Requests a second': both(rate),
  Speed: times(speedByRate),
  'CPU for a request': both(cpu, 'µs'),
  'Speed by CPU': times(speedByCpu),
  Target: verdict(speedByCpu, target),
});

const memoryRow = ({ work, against }, peak) => ({
  Work: work,
  Against: against,
  'Peak memory, ours / other': both(peak, 'MB'),
  'Other ÷ ours': times(peak[1] / peak[0]),
});

/** `times` are the cheap request's. The target is the most that their 99th percentile may be. */
function overloadRow({ when, target }, { times: taken, expensive, abandoned, heap }) {
  const percentile = percentilesOf(taken);
  return {
    When: when,
    'Expensive / abandoned requests': expensive && both([expensive, abandoned]),
    'Cheap request, median': `${rounded(percentile(0.5))} ms`,
    '99th percentile': `${rounded(percentile(0.99))} ms`,
    Target: target && `${target} ms${percentile(0.99) < target ? '' : ', missed'}`,
    Heap: heap && `${rounded(heap)} MB`,
  };
}

/** `time` is in seconds. `waits` are those of an ordinary request during our import. */
const importRow = (labels, time, heap, waits) => ({
  ...timeRow(labels, time, 's'),
  'Peak heap': `${rounded(heap)} MB`,
  'Other request, median / longest': both([median(waits), Math.max(...waits)], 'ms'),
});

/** The target is the most that the 99th percentile of the delays may be. */
function liveRow(
  { work, listeners, target },
  { delays, commands, cpu, memory, before, meanwhile },
) {
  const [delay, request] = [delays, meanwhile].map(percentilesOf);
  return {
    Work: work,
    Listeners: rounded(listeners),
    'Delay, median / 99th percentile': both([delay(0.5), delay(0.99)], 'ms'),
    Target: `${target} ms${delay(0.99) < target ? '' : ', missed'}`,
    'Commands a second': rounded(commands),
    CPU: `${rounded(cpu)} %`,
    'Memory for each': `${rounded(memory)} KB`,
    'Other request, median before / meanwhile': both([median(before), request(0.5)], 'ms'),
    'Its 99th percentile': `${rounded(request(0.99))} ms`,
  };
}

/** A section of Markdown, laid out as the linter wants it. Empty columns are left out. */
function section(title, rows) {
  const columns = Object.keys(rows[0]).filter((name) => rows.some((row) => row[name]));
  const lines = [
    columns,
    columns.map(() => '---'),
    ...rows.map((row) => columns.map((name) => row[name] ?? '')),
  ];
  const table = lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
  return prettier.format(`## ${title}\n\n${table}`, { parser: 'markdown' });
}

module.exports = { importRow, liveRow, loadRow, memoryRow, overloadRow, section, timeRow };
