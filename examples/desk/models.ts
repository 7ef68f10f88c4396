import { model, Schema } from 'mongoose';

const { ObjectId } = Schema.Types;
const org = { type: String, required: true, index: true } as const;

export const Person = model(
  'Person',
  new Schema({
    org,
    name: { type: String, required: true },
    role: { type: String, enum: ['manager', 'agent', 'customer'], required: true },
  }),
);

export const Project = model(
  'Project',
  new Schema({ org, name: { type: String, required: true } }),
);

export const Ticket = model(
  'Ticket',
  new Schema(
    {
      org,
      title: { type: String, required: true, trim: true, maxLength: 200 },
      project: { type: ObjectId, ref: 'Project', required: true },
      author: { type: ObjectId, ref: 'Person', required: true },
      status: { type: String, enum: ['open', 'closed'], default: 'open', required: true },
      hours: { type: Number, min: 0, default: 0 },
      opened: { type: Date, default: Date.now },
    },
    { timestamps: true },
  ),
);
