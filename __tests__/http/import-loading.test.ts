import mongoose from 'mongoose';

/** Runs `use` with fresh modules, and with these files of the import failing to load. */
async function without(files: string[], use: () => Promise<void>) {
  for (const file of files) {
    jest.doMock(`../../src/import/${file}`, () => {
      throw new Error(`${file} was loaded`);
    });
  }
  await jest.isolateModulesAsync(use);
}

test('only a resource that offers an import asks for the parser, when it is declared', () =>
  without(['plan', 'run', 'writer', 'sheet/parser'], async () => {
    const { default: apiQuery } = await import('mongoose-api-query');
    const { resourceHandler } = await import('mongoose-api-query/http');
    const { defineApi } = await import('mongoose-api-query/api');
    const Item = mongoose.model('Item', new mongoose.Schema({ n: Number }).plugin(apiQuery));
    const offering = (name) => ({ operations: [name], writable: ['n'] });
    const ready = (name) =>
      defineApi()
        .resource('items', Item, { ...offering(name), access: true })
        .ready();

    resourceHandler(Item, offering('create'));
    await ready('create');
    expect(() => resourceHandler(Item, offering('import'))).toThrow('sheet/parser was loaded');
    await expect(ready('import')).rejects.toThrow('sheet/parser was loaded');
  }));

test("apiImport gives way to a static of the app's", async () => {
  const { default: apiQuery } = await import('mongoose-api-query');
  const schema = new mongoose.Schema({}, { statics: { apiImport: () => 'own' } });
  expect(mongoose.model('Own', schema.plugin(apiQuery)).apiImport()).toBe('own');
});
