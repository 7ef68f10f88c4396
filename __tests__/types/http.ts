import { createServer } from 'node:http';
import http2 from 'node:http2';
import type { Express, Request } from 'express';
import { type Model, model, Schema } from 'mongoose';
import {
  fetchHandler,
  fetchResourceHandler,
  listHandler,
  openApi,
  resourceHandler,
} from 'mongoose-api-query/http';
import { expectType } from './expect-type';

type Imp = { name: string };
const Imps = model<Imp, Model<Imp, object, { grin(): void }>>('Imp', new Schema({ name: String }));

export function handlers(app: Express) {
  app.get('/imps', listHandler(Imps, { maxExport: 5, hidden: ['name'] }));
  app.get(
    '/:name',
    listHandler(Imps, async (req: Request) => ({ scope: { name: req.params.name } })),
  );
  createServer(listHandler(Imps));
  const imps = listHandler(Imps, { maxExport: 5 });
  http2.createServer(imps);
  http2.createSecureServer(
    {},
    listHandler(Imps, (req: http2.Http2ServerRequest) => ({ scope: { name: req.authority } })),
  );
  const byVersion = listHandler(Imps, (req) => ({ scope: { name: req.httpVersion } }));
  createServer(byVersion);
  // @ts-expect-error: not an option
  listHandler(Imps, { maxExports: 5 });

  const handler = fetchHandler(Imps, (_, user: string) => ({ scope: { name: user } }));
  expectType(handler(new globalThis.Request('/'), 'ann')).toBe<Promise<Response>>(true);
  return openApi({ '/imps': Imps, '/few': [Imps, { perPage: 2 }] }).paths;
}

export async function resources(app: Express) {
  app.use(
    '/imps',
    resourceHandler(Imps, (req: Request, { operation }) => ({
      operations: [operation],
      writable: ['name'],
      set: { name: req.path },
    })),
  );
  createServer(resourceHandler(Imps, { path: '/imps' }));
  // @ts-expect-error: not an operation
  fetchResourceHandler(Imps, { operations: ['remove'] });
  expectType((await Imps.apiCreate({ name: 'a' })).name).toBe<string>(true);
  expectType((await Imps.apiCreate([{ name: 'a' }])).length).toBe<number>(true);
  (await Imps.apiUpdate('id', {})).grin();
}
