// The names that an example in the docs may use without declaring them.
import type * as express from 'express';
import type * as mongooseModule from 'mongoose';
import type { Model, Schema, Types } from 'mongoose';
import type plugin from 'mongoose-api-query';

declare global {
  interface Guild {
    name: string;
    city: string;
    founded: number;
  }

  interface Keeper {
    name: string;
    city: string;
    licensed: boolean;
    hired: Date;
    guild: Types.ObjectId;
  }

  interface Monster {
    name: string;
    bio: string;
    age: number;
    weight: number;
    eats_humans: boolean;
    status: 'active' | 'inactive' | 'captured' | 'escaped';
    born: Date;
    tags: string[];
    foods: { name: string; calories: number; vegetarian: boolean }[];
    lair: { kind: string; city: string; country: string };
    latlon: number[];
    spot: { type: 'Point'; coordinates: number[] };
    data: unknown;
    bounty: Types.Decimal128;
    keeper: Types.ObjectId;
  }

  const mongoose: typeof mongooseModule;
  const apiQuery: typeof plugin;
  const monsterSchema: Schema<Monster>;
  const keeperSchema: Schema<Keeper>;
  const Guild: Model<Guild>;
  const Keeper: Model<Keeper>;
  const Monster: Model<Monster>;

  const app: express.Express;
  const req: express.Request & { user: { id: string } };
  const res: express.Response;
  const next: express.NextFunction;
}
