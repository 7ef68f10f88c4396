// The two forms in which the package reaches a user: a tarball and a git URL.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { root, run, tool } = require('./run');

const SHIPS = /^(dist\/.+|package\.json|README\.md|LICENSE)$/;

function pack(work) {
  const [{ filename, files }] = JSON.parse(
    run(root, 'npm', 'pack', '--json', '--pack-destination', work),
  );
  const strays = files.map((file) => file.path).filter((name) => !SHIPS.test(name));
  assert.deepEqual(strays, []);
  return path.join(work, filename);
}

function lintTarball(tarball) {
  run(root, tool('publint'), 'run', tarball, '--strict');
  run(root, tool('attw'), tarball);
}

/** Commits a copy of the working tree, so that changes not yet committed are checked too. */
function gitUrl(work) {
  const repository = path.join(work, 'repository');
  const listed = run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const name of listed.split('\0')) {
    const file = path.join(root, name);
    if (name && fs.existsSync(file)) fs.cpSync(file, path.join(repository, name));
  }

  const settings = ['user.name=check', 'user.email=check@example.invalid', 'commit.gpgsign=false'];
  const git = (...args) =>
    run(repository, 'git', ...settings.flatMap((pair) => ['-c', pair]), ...args);
  git('init');
  git('add', '--all');
  git('commit', '--message', 'Working tree');
  return `git+${pathToFileURL(repository)}`;
}

module.exports = { gitUrl, lintTarball, pack };
