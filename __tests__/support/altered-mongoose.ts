import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';

const OWN_CODE = /[\\/]node_modules[\\/](?:mongoose[\d.]*|mquery)[\\/](?!node_modules).*\.js$/;
const resolved = new Map();

/**
 * Loads another copy of this project's Mongoose, as a later release might be: `alter` rewrites the
 * source of each of its files. The driver is shared.
 */
export function alteredMongoose(alter: (source: string) => string) {
  const modules = new Map();
  let altered = 0;

  function load(file) {
    if (modules.has(file)) return modules.get(file).exports;
    const module = { exports: {} };
    modules.set(file, module);
    const plainRequire = createRequire(file);
    const requireHere = (name) => {
      const key = `${dirname(file)} ${name}`;
      if (!resolved.has(key)) resolved.set(key, plainRequire.resolve(name));
      const target = resolved.get(key);
      return OWN_CODE.test(target) ? load(target) : plainRequire(name);
    };
    const original = readFileSync(file, 'utf8');
    const source = alter(original);
    if (source !== original) altered++;
    const run = new Function('module', 'exports', 'require', '__dirname', source);
    run(module, module.exports, requireHere, dirname(file));
    return module.exports;
  }

  const mongoose = load(require.resolve('mongoose'));
  return { mongoose, altered };
}
