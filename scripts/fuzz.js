// Runs the generated tests long, from a new seed. FUZZ_SEED repeats a run; FUZZ_SCALE sets its length.
process.env.FUZZ_SCALE ||= '100';
process.env.FUZZ_SEED ||= String(Date.now() % 1_000_000);
console.log(`FUZZ_SEED=${process.env.FUZZ_SEED} FUZZ_SCALE=${process.env.FUZZ_SCALE}`);

const [only = ''] = process.argv.slice(2);
const files = `__tests__/(?:fuzz|behaviour/agreement)/${only}`;
require('jest').run(['--runInBand', '--testPathPatterns', files]);
