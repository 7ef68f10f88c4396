module.exports = async function globalTeardown() {
  await globalThis.testServer?.stop();
};
