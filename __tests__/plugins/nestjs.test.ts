import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { getModelToken, MongooseModule, Prop, Schema, SchemaFactory } from '@nestjs/mongoose';
import { Types } from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { useDatabase } from '../support/database';
import { asJson } from '../support/pages';
import { labels } from '../support/requests';
import { keepsTheRules, members, RULES } from './rules';
import { keepsWritesExact } from './writes';

const db = useDatabase();

@Schema()
class Member {
  @Prop({ type: String }) label;
  @Prop({ type: Number }) rank;
  @Prop({ type: String }) pin;
  @Prop({ type: Boolean }) banned;
  // Nest makes a Mixed path of this, so Mongoose stores an id as it is given.
  @Prop({ type: Types.ObjectId, ref: 'Member' }) coach;
}

let app, Model, coach;
beforeAll(async () => {
  @Module({
    imports: [
      MongooseModule.forRoot(process.env.TEST_MONGODB_URI, {
        dbName: db.connection.name,
        connectionFactory: (connection) =>
          connection.plugin(apiQuery, { ...RULES, populate: ['coach'] }),
      }),
      MongooseModule.forFeature([{ name: 'Member', schema: SchemaFactory.createForClass(Member) }]),
    ],
  })
  class AppModule {}

  app = await NestFactory.createApplicationContext(AppModule, {
    logger: false,
    abortOnError: false,
  });
  Model = app.get(getModelToken('Member'));
  [coach] = await Model.insertMany(members());
  await Model.updateOne({ label: 'b' }, { coach: coach._id });
  await Model.updateOne({ label: 'c' }, { coach: coach.id });
});
afterAll(() => app.close());

keepsTheRules(() => Model);
keepsWritesExact(() => Model);

test('a reference matches an id stored either way', async () => {
  expect(await labels(Model.apiQuery({ coach: coach.id }))).toBe('b c');
  expect(await labels(Model.apiQuery('coach.label=a'))).toBe('b c');
});

test("a populate obeys the options of the connection's plugin", async () => {
  const [member] = asJson(await Model.apiQuery('label=b&populate=coach'));
  expect(member.coach.label).toBe('a');
  expect(member.coach).not.toHaveProperty('pin');
});
