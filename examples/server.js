// `npm start`: the example API on a throw-away database.
const { createApp } = require('./app');
const { fail, listen, untilStopped, withExampleDatabase } = require('./run');
const { SAMPLES } = require('./samples');

function printSamples(origin) {
  console.log(`\nTry these in a browser, or with curl -g '<url>':\n`);
  for (const { about, url } of SAMPLES) console.log(`  ${about}\n  ${origin}${url}\n`);
  console.log(`The demo page is at ${origin}\nCtrl-C stops it.`);
}

withExampleDatabase(async (models) => {
  const { origin, close } = await listen(
    createApp(models),
    Number(process.env.PORT || 3000),
    'PORT',
  );
  const stopped = untilStopped();
  printSamples(origin);
  await stopped;
  close();
}).catch(fail);
