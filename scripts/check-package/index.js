// Checks the package as its users get it: packed or cloned, and installed outside the checkout.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { startMongoDB } = require('../mongodb');
const { checkEntries, checkQueries, checkTypes, installConsumer } = require('./consumer');
const { checkPage } = require('./manual');
const { gitUrl, lintTarball, pack } = require('./sources');

async function main(work) {
  const step = (name, action) => {
    const result = action();
    console.log(`ok  ${name}`);
    return result;
  };

  const tarball = step('npm pack holds only what should ship', () => pack(work));
  step('publint and attw', () => lintTarball(tarball));

  const consumers = [
    { name: 'tarball, Mongoose 9', from: tarball, mongoose: 'mongoose' },
    { name: 'tarball, Mongoose 8', from: tarball, mongoose: 'mongoose8' },
    { name: 'tarball, Mongoose 7', from: tarball, mongoose: 'mongoose7' },
    { name: 'git URL, Mongoose 9', from: gitUrl(work), mongoose: 'mongoose' },
  ];
  const mongodb = await startMongoDB();
  try {
    for (const { name, from, mongoose } of consumers) {
      const app = step(`${name}: installs`, () => installConsumer(work, from, mongoose));
      step(`${name}: require() and import`, () => checkEntries(app));
      step(`${name}: runs a query`, () => checkQueries(app, mongodb.uri));
      step(`${name}: type tests`, () => checkTypes(app));
      if (name !== consumers[0].name) continue;
      for (const page of ['README.md', 'docs/guides/tutorial.md']) {
        await checkPage(app, page, mongodb.uri);
        console.log(`ok  ${name}: ${page} runs as written`);
      }
    }
  } finally {
    await mongodb.stop();
  }
}

const work = fs.mkdtempSync(path.join(os.tmpdir(), 'check-package-'));
main(work)
  .catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  })
  .finally(() => fs.rmSync(work, { recursive: true, force: true }));
