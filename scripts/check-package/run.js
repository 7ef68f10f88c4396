const { spawnSync } = require('node:child_process');
const path = require('node:path');

const root = path.join(__dirname, '..', '..');

/** Runs a program quietly and returns its output; a failure throws with all that it printed. */
function run(cwd, program, ...args) {
  const { status, stdout, stderr, error } = spawnSync(program, args, { cwd, encoding: 'utf8' });
  if (error) throw error;
  if (status !== 0) throw new Error(`Failed: ${program} ${args.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

const tool = (name) => path.join(root, 'node_modules', '.bin', name);

module.exports = { root, run, tool };
