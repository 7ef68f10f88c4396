import type { Request } from 'express';
import { type HydratedDocument, type Model, model, Schema, type Types } from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { expectType } from './expect-type';

interface Monster {
  name: string;
  age: number;
}
type MonsterModel = Model<Monster, object, { roar(): string }>;

const schema = new Schema<Monster, MonsterModel, { roar(): string }>({ name: String, age: Number });
schema.plugin(apiQuery);
const Monsters = model<Monster, MonsterModel>('Monster', schema);

export async function documents(req: Request) {
  const [monster] = await Monsters.apiQuery(req.query);
  expectType(monster.age).toBe<number>(true);
  expectType(monster.roar()).toBe<string>(true);
  await monster.save();
  // @ts-expect-error: not a path of the schema
  return monster.wings;
}

export async function lean(req: Request) {
  const [monster] = await Monsters.apiQuery(req.query).where('age').gt(3).lean().exec();
  expectType(monster.name).toBe<string>(true);
  expectType(monster._id).toBe<Types.ObjectId>(true);
  // @ts-expect-error: a lean result is no document
  monster.save();
}

export async function leanAsAnOption(req: Request) {
  const [monster] = await Monsters.apiQuery(req.query, { lean: true });
  expectType(monster.name).toBe<string>(true);
  // @ts-expect-error: a lean result is no document
  monster.save();
}

export async function inferredFromTheSchema() {
  const inferred = new Schema({ city: { type: String, required: true } });
  inferred.plugin(apiQuery);
  const [keeper] = await model('Keeper', inferred).apiQuery('city=oslo').lean();
  expectType(keeper.city).toBe<string>(true);
}

export function callback(req: Request) {
  const Plain = model('Plain', new Schema<Monster>({ name: String, age: Number }));
  const returned = Plain.apiQuery(req.query, (error, monsters) => {
    expectType(error).toBe<Error | null>(true);
    if (monsters) expectType(monsters).toBe<HydratedDocument<Monster>[]>(true);
  });
  expectType(returned).toBe<void>(true);

  Plain.apiQuery(req.query, { perPage: 5 }, (error, monsters) => {
    if (monsters) expectType(monsters[0].name).toBe<string>(true);
  });
}

export async function params(req: Request) {
  const { searchParams, page, per_page } = Monsters.apiQueryParams(req.query);
  expectType(page).toBe<number>(true);
  expectType(per_page).toBe<number>(true);
  const [monster] = await Monsters.find(searchParams);
  expectType(monster.name).toBe<string>(true);
}

export function inputs() {
  Monsters.apiQuery();
  Monsters.apiQuery('?age=3');
  Monsters.apiQuery(new URLSearchParams('age=3'));
  Monsters.apiQuery({ age: { gte: 3 }, born: new Date(), eats_humans: true });
  // @ts-expect-error: a number is no query
  Monsters.apiQuery(3);
}

export async function pages(req: Request) {
  const page = await Monsters.apiPage(req.query);
  expectType(page.data[0].roar()).toBe<string>(true);
  expectType(page.total).toBe<number>(true);
  expectType(page.next).toBe<string | null>(true);

  const uncounted = await Monsters.apiPage(req.query, { lean: true, count: false });
  expectType(uncounted.data[0].age).toBe<number>(true);
  // @ts-expect-error: a lean result is no document
  uncounted.data[0].save();
  // @ts-expect-error: nothing was counted
  return uncounted.total;
}

export async function groups(req: Request) {
  const report = await Monsters.apiAggregate<{ name: string; count: number }>(req.query);
  expectType(report.data[0].count).toBe<number>(true);
  expectType(report.total).toBe<number>(true);
  const { facets } = await Monsters.apiPage(req.query, { facets: ['name'] });
  expectType(facets?.name[0].count).toBe<number | undefined>(true);
  const { summary } = await Monsters.apiPage(req.query, { summary: true });
  expectType(summary).toBe<Record<string, unknown> | undefined>(true);
  // @ts-expect-error: nothing was counted
  return (await Monsters.apiAggregate(req.query, { count: false })).total;
}

export async function imported(bytes: Buffer) {
  const { updated } = await Monsters.apiImport(bytes, 'match=name', {
    writable: ['age'],
    onProgress: ({ total }) => expectType(total).toBe<number>(true),
  });
  expectType(updated).toBe<number>(true);
}
