import type { mongo, Types } from 'mongoose';
import { toQueryString, type Query, type Where } from 'mongoose-api-query/client';
import { expectType } from './expect-type';

interface Keeper {
  name: string;
  wards: Monster[];
}

interface Monster {
  name: string;
  age?: number | null;
  status: 'active' | 'escaped';
  hungry: boolean;
  born: Date;
  teeth: bigint;
  bounty: Types.Decimal128;
  serial: mongo.BSON.UUID;
  guild: Types.ObjectId;
  keeper: Types.ObjectId | Keeper;
  tags: string[];
  foods: { name: string; calories: number }[];
  toys: Types.DocumentArray<{ colour: string }>;
  lair?: { city: string; depth?: { metres: number } } | null;
  spot: { type: 'Point'; coordinates: number[] };
  scores: Map<string, number>;
  rooms: Record<string, { area: number }>;
  data: unknown;
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- how Mongoose infers Mixed
  extra: any;
  parent?: Monster;
  children: Monster[];
  page: number;
}

// Each type holds all the others, so the number of paths grows fastest.
type Link<Name> = { kind: Name; a: A[]; b: B; c: C[]; d: D; e: E };
type A = Link<'a'>;
type B = Link<'b'>;
type C = Link<'c'>;
type D = Link<'d'>;
type E = Link<'e'>;

declare const id: Types.ObjectId;
const where = (conditions: Where<Monster>) => toQueryString<Monster>({ where: conditions });
const ask = (query: Query<Monster>) => toQueryString<Monster>(query);

expectType(toQueryString<Monster>({ where: { age: { gte: 30 } }, page: 2 })).toBe<string>(true);
where({ name: 'Gloop', age: null, hungry: undefined, _id: id, id: 'a', page: 3 });
where({ status: { in: ['active'], contains: 'a' }, born: { between: [new Date(), 'now'] } });
where({ teeth: { mod: [2n, 0] }, bounty: { gt: '1.5' }, serial: 'a', guild: { ne: id } });
where({ tags: { all: ['a'], size: 1, some: { starts: 'a' } }, 'tags.0': 'a' });
where({ foods: { some: { or: [{ calories: { lt: 3 } }] } }, 'foods.0.name': 'a' });
where({ 'toys.colour': 'red', 'lair.depth.metres': 3, lair: { exists: true } });
where({ spot: { near: { lat: 1, lon: 2, radius: '5km' } }, keeper: id, 'keeper.name': 'a' });
where({ 'scores.chess': { gt: 1 }, 'rooms.hall.area': 4, 'rooms.hall': { exists: true } });
where({ data: 1, 'data.a.b': { contains: 'a' }, 'extra.a': true });
where({ 'parent.name': 'a', 'children.parent.children.age': 1 });
where({ or: [{ not: { and: [{ age: 1 }] } }] });
ask({ sort: ['-age', 'lair.city'], fields: ['name', 'guild.name'], populate: 'guild' });
ask({ groupBy: ['born:month'], aggregate: ['count', 'avg(age)'], sort: '-avg_age' });
toQueryString<A>({ where: { 'b.c.kind': 'c', 'b.a.b.a.b.kind': 'b' }, sort: '-d.kind' });
toQueryString<{ or: string }>({ where: { or: { ne: 'a' } } });
toQueryString({ where: { a: null, 'b.c': { gt: new Date() }, or: [{ d: id }] }, sort: 'a' });
toQueryString({ where: { not: { a: { some: { b: 1 } } } }, groupBy: 'a', aggregate: 'sum(b)' });

// @ts-expect-error: no such path
where({ nmae: 'a' });
// @ts-expect-error: no such nested path
where({ 'lair.ctiy': 'a' });
// @ts-expect-error: no such path in a group
where({ or: [{ not: { nmae: 'a' } }] });
// @ts-expect-error: no such path in an element
where({ foods: { some: { age: 1 } } });
// @ts-expect-error: no such path in a recursive type
where({ 'parent.nmae': 'a' });
// @ts-expect-error: a subdocument's machinery is no path
where({ 'toys.isNew': true });
// @ts-expect-error: text for a number
where({ age: '3' });
// @ts-expect-error: text for a Map's number
where({ 'scores.chess': 'a' });
// @ts-expect-error: text for a number in a Record
where({ 'rooms.hall.area': 'a' });
// @ts-expect-error: not a member
where({ status: 'asleep' });
// @ts-expect-error: a text operator on a number
where({ age: { contains: '3' } });
// @ts-expect-error: a boolean has no order
where({ hungry: { gt: true } });
// @ts-expect-error: not an array
where({ name: { size: 1 } });
// @ts-expect-error: not a place
where({ lair: { near: { lat: 1, lon: 2 } } });
// @ts-expect-error: the server would look for the word
where({ name: null });
// @ts-expect-error: the same on Mixed
where({ data: null });
// @ts-expect-error: an array needs in or all
where({ tags: ['a'] });
// @ts-expect-error: no such path to sort by
ask({ sort: ['-aeg'] });
// @ts-expect-error: no such path to select
ask({ fields: ['nmae'] });
// @ts-expect-error: text has no sum
ask({ aggregate: ['sum(name)'] });
// @ts-expect-error: only a date has buckets
ask({ groupBy: ['age:month'] });
// @ts-expect-error: no such control
toQueryString({ limit: 3 });
