// Installs from the lock file on a fresh clone, so that `npm start` and `npm test` need no first step.
const { execSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');

const root = path.join(__dirname, '..');

// npm writes this file last, so an interrupted install is done again.
if (!existsSync(path.join(root, 'node_modules', '.package-lock.json'))) {
  console.error('Installing dependencies from package-lock.json');
  // Without --include=dev, NODE_ENV=production would leave out every tool.
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', {
    cwd: root,
    stdio: 'inherit',
  });
}
