import express from 'express';
import { api } from './api';
import { seed } from './seed';

export const app = express().use('/api', api.handler);

export async function prepare() {
  await api.ready(); // a mistake in the declaration throws here, not at the first request
  await seed();
}
