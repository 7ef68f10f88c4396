// `npm run admin`: the react-admin app on one port, and its API on another.
const { execSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');
const express = require('express');
const { createAdminApi } = require('../admin-api');
const { fail, listen, untilStopped, withExampleDatabase } = require('../run');

async function bundle() {
  if (!existsSync(path.join(__dirname, 'node_modules', '.package-lock.json'))) {
    execSync('npm ci --ignore-scripts --no-audit --no-fund', { cwd: __dirname, stdio: 'inherit' });
  }
  const { outputFiles } = await require('esbuild').build({
    entryPoints: [path.join(__dirname, 'app.jsx')],
    bundle: true,
    write: false,
    jsx: 'automatic',
    logLevel: 'error',
    // In this mode react-admin checks the shape of every answer.
    define: { 'process.env.NODE_ENV': '"development"' },
  });
  return outputFiles[0].text;
}

/** Resolves to `{ origin, apiOrigin, close }`. */
async function serveAdmin(models, port = 0) {
  const script = await bundle();
  const site = express();
  const page = await listen(site, port, 'PORT');
  const api = await listen(await createAdminApi(models, page.origin), 0, 'PORT');
  site.get('/', (req, res) => res.sendFile('index.html', { root: __dirname }));
  site.get('/app.js', (req, res) =>
    res.type('js').send(`globalThis.API_URL = '${api.origin}';\n${script}`),
  );
  return {
    origin: page.origin,
    apiOrigin: api.origin,
    close: () => [page, api].forEach((one) => one.close()),
  };
}

if (require.main === module) {
  withExampleDatabase(async (models) => {
    const { origin, close } = await serveAdmin(models, Number(process.env.PORT || 3001));
    const stopped = untilStopped();
    console.log(`The admin is at ${origin}\nCtrl-C stops it.`);
    await stopped;
    close();
  }).catch(fail);
}

module.exports = { serveAdmin };
