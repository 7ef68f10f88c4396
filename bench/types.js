// How long TypeScript takes over a large declaration.
const assert = require('node:assert/strict');
const path = require('node:path');
const ts = require('typescript');
const { timeRow } = require('./report');

const [RESOURCES, PATHS] = [20, 40];
const KINDS = ['String', 'Number', 'Date', 'Boolean', '[String]'];

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** Each has paths of its own, so that the compiler can reuse nothing. */
const modelOf = (n) => `
const M${n} = model('M${n}', new Schema({
  org: String, up: { type: Schema.Types.ObjectId, ref: 'M0' }, place: { city: String, floor: Number },
  ${times(PATHS - 4, (at) => `p${n}_${at}: ${KINDS[at % KINDS.length]}`).join(', ')}
}));`;

const resourceOf = (n) => `
  .resource('r${n}', M${n}, {
    operations: ['list', 'get', 'create', 'update'],
    writable: ['p${n}_0', 'place.city'], hidden: ['p${n}_1'], populate: ['up'], sortable: ['p${n}_2'],
    access: ({ context: { org } }) => ({ scope: { org }, set: { org }, hidden: ['p${n}_3'] }),
    computed: { mine: { from: ['org'], values: (rows, { org }) => rows.map((row) => row.org === org) } },
    actions: { close: { input: new Schema({ why: String }), run: ({ doc, input }) => doc.set(input) } },
  })`;

const MODELS = `import { model, Schema } from 'mongoose';${times(RESOURCES, modelOf).join('')}`;

const API = `import { defineApi } from 'mongoose-api-query/api';
${MODELS}
const api = defineApi({ context: () => ({ org: 'a' }) })${times(RESOURCES, resourceOf).join('')};
${times(RESOURCES, (n) => `void api.as({ org: 'a' }).r${n}.list({ where: { p${n}_0: 'a' }, fields: ['p${n}_2', 'up.p0_0'], populate: ['up'] }).then(({ data }) => data[0].up?.p0_0);`).join('\n')}`;

/** The seconds of CPU that it takes to load and check a file which imports this package by name. */
function secondsToCheck(source) {
  const file = path.join(__dirname, 'declaration.ts').replaceAll('\\', '/');
  const options = {
    strict: true,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.Node16,
    types: ['node'],
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (name === file ? source : ts.sys.readFile(name));
  const start = process.cpuUsage();
  const program = ts.createProgram([file], options, host);
  const errors = program.getSemanticDiagnostics(program.getSourceFile(file));
  const { user, system } = process.cpuUsage(start);
  assert.equal(ts.formatDiagnostics(errors, host), '');
  return (user + system) / 1e6;
}

module.exports = function types() {
  const work = `${RESOURCES} resources of ${PATHS} paths, and a call to each`;
  // Ours goes first, and so pays for the compiler's warming up.
  return [timeRow({ work, against: 'Their models alone' }, [API, MODELS].map(secondsToCheck), 's')];
};
