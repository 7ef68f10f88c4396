// Needs packages that the consumer of `__tests__/types` does not install.
import { Prop, Schema, SchemaFactory } from '@nestjs/mongoose';
import { QueryClient, QueryObserver } from '@tanstack/query-core';
import { getModelForClass, prop, type Ref } from '@typegoose/typegoose';
import { model, type Model, Schema as MongooseSchema, Types } from 'mongoose';
import { defineApi } from 'mongoose-api-query/api';
import { createClient } from 'mongoose-api-query/client';
import { expectKeys, expectType } from '../../types/expect-type';

const access = true;

class Team {
  @prop() name!: string;
  @prop() secret!: string;
  @prop({ ref: () => Member }) captain?: Ref<Member>;
}
class Member {
  @prop() born!: Date;
  @prop({ ref: () => Team }) team!: Ref<Team>;
  @prop({ ref: () => Team }) former!: Ref<Team>[];
  greet() {
    return 'Hello';
  }
}

export const club = defineApi()
  .resource('teams', getModelForClass(Team), { access, hidden: ['secret'] })
  .resource('members', getModelForClass(Member), { access, populate: ['team.captain', 'former'] });

export async function typegoose() {
  const { members } = createClient<typeof club>('/api');
  const plain = await members.get('1');
  expectKeys(plain).toBe<'_id' | 'born' | 'team' | 'former'>(true);
  expectType([plain.team, ...plain.former]).toBe<string[]>(true);
  const member = await members.get('1', { populate: ['team.captain', 'former'] });
  expectType(member.team?.captain?.born).toBe<string | undefined>(true);
  expectKeys(member.former[0]).toBe<'_id' | 'name' | 'captain'>(true);
  // @ts-expect-error: no such path
  await members.list({ populate: ['team'], fields: ['team.nmae'] });
}

@Schema()
class Owner {
  @Prop() name!: string;
  @Prop() secret!: string;
}
class Collar {
  @Prop() colour!: string;
}
@Schema()
class Cat {
  @Prop() collar!: Collar;
  @Prop({ type: Types.ObjectId, ref: 'Owner' }) owner!: Owner;
  @Prop({ type: [Types.ObjectId], ref: 'Owner' }) friends!: Owner[];
}
// As `@InjectModel` gives it.
declare const CatModel: Model<Cat>;

export const shelter = defineApi()
  .resource('owners', model('Owner', SchemaFactory.createForClass(Owner)), {
    access,
    hidden: ['secret'],
  })
  .resource('cats', CatModel, {
    access,
    operations: ['list', 'get', 'update'],
    writable: ['owner'],
    populate: ['owner'],
  });

const { cats } = createClient<typeof shelter>('/api');

export async function nest() {
  const plain = await cats.get('1');
  expectType([plain.owner, ...plain.friends]).toBe<string[]>(true);
  expectType(plain.collar).toBe<{ colour: string }>(true);
  const { owner } = await cats.get('1', { populate: ['owner'] });
  expectKeys(owner).toBe<'_id' | 'name'>(true);
  await cats.list({ where: { owner: '1', 'owner.name': 'Al' } });
  await cats.update('1', { owner: '2' });
  // @ts-expect-error: a body holds the id
  await cats.update('1', { owner: { name: 'Al' } });
}

export async function tanStackQuery(queries: QueryClient) {
  const page = await queries.fetchQuery(cats.listOptions({ fields: ['owner'] }));
  expectType(page.data).toBe<{ _id: string; owner: string }[]>(true);
  const observer = new QueryObserver(queries, {
    ...cats.getOptions('1'),
    select: (cat) => cat.collar,
  });
  expectType(observer.getCurrentResult().data).toBe<{ colour: string } | undefined>(true);
}

// Older versions of Mongoose keep no `discriminatorKey` in a schema's type.
const Shape = model('Shape', new MongooseSchema({ size: Number }, { discriminatorKey: 'kind' }));
void defineApi()
  .resource('shapes', Shape, { access })
  .as(undefined)
  .shapes.list({ where: { kind: 'Circle' } });
