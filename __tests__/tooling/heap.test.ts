import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

const run = (...args) =>
  execFileSync(process.execPath, args, { cwd: path.join(__dirname, '../..'), encoding: 'utf8' });

// A process of its own: jest's heap holds more than the code under test.
test('nothing is kept from a million requests with different keys', () => {
  const built = fs.mkdtempSync(path.join(os.tmpdir(), 'heap-'));
  try {
    run(require.resolve('typescript/bin/tsc'), '--noCheck', '--outDir', built);
    const { sizes, refused } = JSON.parse(
      run('--expose-gc', path.join(__dirname, 'heap.js'), built),
    );
    expect(refused).toBe(166_666);
    // Two bytes kept for each request would show.
    expect(sizes.at(-1) - sizes[0]).toBeLessThan(1_500_000);
  } finally {
    fs.rmSync(built, { recursive: true });
  }
}, 180_000);
