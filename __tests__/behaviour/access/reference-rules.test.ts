import mongoose from 'mongoose';
import apiQuery from '../../../src';
import { openApi } from '../../../src/http';
import { objectId, useDatabase } from '../../support/database';
import { direct, resource } from '../../support/http';

const { Schema } = mongoose;
const db = useDatabase();
const [MINE, THEIRS] = [objectId(1), objectId(2)];
const refTo = (Model) => ({ type: Schema.Types.ObjectId, ref: Model.modelName });
const plain = (value) => JSON.parse(JSON.stringify(value));
const faultOf = ({ status, body }) => ({ status, message: body.issues?.[0].message });
const noSuchRecord = (param) => ({
  status: 422,
  message: `${param}: expected the id of an existing record.`,
});

const Project = db.model(
  { org: String, budget: Number, note: String },
  {
    mine: { _id: MINE, org: 'a', budget: 1, note: 'n' },
    theirs: { _id: THEIRS, org: 'b', budget: 2, note: 'n' },
  },
);
const TASKS = { one: { _id: MINE, project: MINE }, two: { _id: THEIRS, project: THEIRS } };
const Task = db.model({ project: refTo(Project) }, TASKS, { populate: ['project'] });
const rulesOf = (org) => ({ [Project.modelName]: { scope: { org }, hidden: ['budget'] } });
const references = rulesOf('a');
const SHOWN = { _id: String(MINE), org: 'a', note: 'n', label: 'mine', __v: 0 };
const projectsOf = (tasks) => plain(tasks).map(({ project }) => project);

async function tasksWith(prepare, options?) {
  const schema = new Schema({ project: refTo(Project) });
  prepare(schema);
  const Model = db.define(schema, options);
  await db.seed(Model, TASKS);
  return Model;
}

describe('the option references', () => {
  test("holds in a client's populate, for each tenant in turn", async () => {
    const list = async (options) =>
      (await (await direct(Task, options)('?populate=project')).json()).data;
    expect(projectsOf(await list({ references }))).toEqual([SHOWN, null]);
    expect(projectsOf(await list({ references: rulesOf('b') }))).toEqual([
      null,
      { ...SHOWN, _id: String(THEIRS), org: 'b', label: 'theirs' },
    ]);
    expect(projectsOf(await list({})).map(({ budget }) => budget)).toEqual([1, 2]);
    expect(projectsOf(await Task.apiQuery('populate=project', { references }))).toEqual([
      SHOWN,
      null,
    ]);
  });

  test('holds in an export', async () => {
    const send = direct(Task, { references, maxExport: 10 });
    const lines = (await (await send('?populate=project&format=ndjson')).text()).trim().split('\n');
    expect(projectsOf(lines.map((line) => JSON.parse(line)))).toEqual([SHOWN, null]);
  });

  test.each([
    [
      'pre',
      (schema) =>
        schema.pre('find', function () {
          this.populate('project');
        }),
    ],
    [
      'post',
      (schema) =>
        schema.post('find', async function (tasks) {
          await this.model.populate(tasks, 'project');
        }),
    ],
  ])("holds in a %s hook's populate", async (_, prepare) => {
    const Model = await tasksWith(prepare);
    expect(projectsOf((await Model.apiPage('', { references })).data)).toEqual([SHOWN, null]);
  });

  test('holds in filters, sorts and searches', async () => {
    const options = { references, search: ['project.label'] };
    const labels = async (query) =>
      (await Task.apiPage(query, options)).data.map(({ label }) => label);
    expect({
      filtered: await labels('project.note=n'),
      sorted: await labels('sort_by=-project.org'),
      searched: await labels('q=theirs'),
    }).toEqual({ filtered: ['one'], sorted: ['one', 'two'], searched: [] });
    await expect(labels('sort_by=project.budget')).rejects.toMatchObject({ code: 'unknown_field' });
    await expect(labels('project.budget={gt}0')).rejects.toMatchObject({ code: 'unknown_field' });
  });

  test("holds for the app's own parameters", async () => {
    const options = { references, params: { note: { path: 'project.note' } } };
    expect((await Task.apiPage('note=n', options)).total).toBe(1);
  });

  test("holds past another reference, with that model's own", async () => {
    const Middle = await tasksWith(() => undefined, {
      references: { [Project.modelName]: { hidden: ['note'] } },
    });
    const Comment = db.define({ task: refTo(Middle) }, { populate: ['task.project'] });
    await db.seed(Comment, { a: { task: MINE }, b: { task: THEIRS } });
    const comments = await Comment.apiQuery('populate=task.project', { references });
    expect(projectsOf(comments.map(({ task }) => task))).toEqual([
      { ...SHOWN, note: undefined },
      null,
    ]);
  });

  test('holds in a virtual count', async () => {
    const schema = new Schema({ note: String });
    schema.virtual('count', {
      ref: Project.modelName,
      localField: 'note',
      foreignField: 'note',
      count: true,
    });
    const Note = db.define(schema, { populate: ['count'] });
    await db.seed(Note, { a: { note: 'n' } });
    expect((await Note.apiQuery('populate=count', { references }))[0].count).toBe(1);
  });

  test("adds up from the plugin's and the call's", async () => {
    const Model = await tasksWith(() => undefined, { references, populate: ['project'] });
    const more = { [Project.modelName]: { hidden: ['note'] } };
    expect(projectsOf(await Model.apiQuery('populate=project', { references: more }))).toEqual([
      { ...SHOWN, note: undefined },
      null,
    ]);
  });

  test('holds for another model of the same collection', async () => {
    const schema = new Schema({ label: String }, { strictQuery: true });
    const Brief = db.connection.model('Brief', schema, Project.collection.collectionName);
    const Model = db.define({ project: refTo(Brief) }, { populate: ['project'] });
    await db.seed(Model, TASKS);
    const tasks = await Model.apiQuery('populate=project', { references, lean: true });
    expect(projectsOf(tasks)).toEqual([SHOWN, null]);
  });

  test("applies a discriminator's scope to its own documents alone", async () => {
    const Base = db.define({});
    const Private = Base.discriminator('Private', new Schema({ org: String }));
    await Base.create({ _id: objectId(3), label: 'public' });
    await db.seed(Private, { mine: { _id: MINE, org: 'a' }, theirs: { _id: THEIRS, org: 'b' } });
    const Model = db.define({ project: refTo(Base) }, { populate: ['project'] });
    await db.seed(Model, { ...TASKS, three: { _id: objectId(3), project: objectId(3) } });
    const tasks = await Model.apiQuery('populate=project', {
      references: { Private: { scope: { org: 'a' } } },
    });
    expect(tasks.map(({ project }) => project?.label)).toEqual(['mine', undefined, 'public']);
  });

  test("hides paths in a pipeline's join, and in OpenAPI", async () => {
    const from = Project.collection.collectionName;
    const pipeline = [
      { $lookup: { from, localField: 'project', foreignField: '_id', as: 'joined' } },
    ];
    const { data } = await Task.apiAggregate('label=one', { references, pipeline });
    expect(plain(data[0].joined)).toEqual([SHOWN]);
    const described = (options) => JSON.stringify(openApi({ '/tasks': [Task, options] }));
    expect(described({})).toContain('budget');
    expect(described({ references })).not.toContain('budget');
  });

  test('is part of what a cache sees of a query', () => {
    const keyOf = (org) =>
      JSON.stringify(Task.apiQuery('', { references: rulesOf(org) }).getFilter());
    expect(keyOf('a')).toBe(keyOf('a'));
    expect(keyOf('a')).not.toBe(keyOf('b'));
  });

  test.each([
    [{ Nope: {} }, /"Nope", which is not a registered model/],
    [{ [Project.modelName]: { hiden: [] } }, /unknown option "references\.\w+\.hiden"/],
    [{ [Project.modelName]: { hidden: ['budgte'] } }, /"budgte", which is not in the schema/],
    [{ [Project.modelName]: { scope: { ogr: 'a' } } }, /"ogr", which is not in the schema/],
    [{ [Project.modelName]: { scope: { org: undefined } } }, /scope\.org" is undefined/],
  ])('refuses %j', (given, message) => {
    expect(() => Task.apiQuery('', { references: given })).toThrow(TypeError);
    expect(() => Task.apiQuery('', { references: given })).toThrow(message);
  });
});

describe('a written reference', () => {
  test("must be within the call's rules", async () => {
    const send = resource(db.define({ project: refTo(Project) }), {
      writable: ['project'],
      references,
    });
    expect(faultOf(await send('POST', '', { project: THEIRS }))).toEqual(noSuchRecord('project'));
    expect((await send('POST', '', { project: MINE })).status).toBe(201);
  });

  test('is checked where its ref is a function of the document or subdocument', async () => {
    const link = () => ({
      kind: String,
      target: {
        type: Schema.Types.ObjectId,
        ref() {
          return this.kind;
        },
      },
    });
    const Model = db.define({ ...link(), links: [link()] });
    const send = resource(Model, { writable: ['kind', 'target', 'links'], references });
    const kind = Project.modelName;
    expect(faultOf(await send('POST', '', { kind, target: THEIRS }))).toEqual(
      noSuchRecord('target'),
    );
    expect(faultOf(await send('POST', '', { links: [{ kind, target: THEIRS }] }))).toEqual(
      noSuchRecord('links.target'),
    );
    const { body } = await send('POST', '', {
      kind: Task.modelName,
      target: THEIRS,
      links: [{ kind, target: MINE }],
    });
    expect(faultOf(await send('PATCH', `/${body._id}`, { kind }))).toEqual(noSuchRecord('target'));
  });
});

test("a model on useDb's parent is found, and read under its rules", async () => {
  const tenant = db.connection.useDb(db.connection.name);
  const schema = new Schema({ project: refTo(Project) }).plugin(apiQuery, {
    populate: ['project'],
  });
  const Model = tenant.model('TenantTask', schema);
  await Model.insertMany(Object.values(TASKS));
  expect(projectsOf(await Model.apiQuery('populate=project', { references }))).toEqual([
    SHOWN,
    null,
  ]);
  expect((await Model.apiPage('project.note=n', { references })).total).toBe(1);
  const send = resource(Model, { writable: ['project'], references });
  expect(faultOf(await send('POST', '', { project: THEIRS }))).toEqual(noSuchRecord('project'));
});
