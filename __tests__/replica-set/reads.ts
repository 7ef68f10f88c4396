import { direct } from '../support/http';
import { useLibrary } from '../support/library';
import { asJson } from '../support/pages';

/** Every way to read, as `[name, (options) => answer]`, and a `change` that alters each answer. */
export function useReads(set) {
  const { Author, Book, Press, ids } = useLibrary(set);
  // More than one batch of an export.
  const shelf = Array.from({ length: 250 }, (_, n) => ({ label: `z${n}`, author: ids.bo }));
  beforeAll(() => Book.insertMany(shelf));

  let changes = 0;
  /** Touches every collection, so that one command which reads elsewhere spoils the answer. */
  async function change(options) {
    const n = ++changes;
    await Press.updateMany({}, { name: `press ${n}` }, options);
    await Author.updateMany({}, { age: n }, options);
    const press = await Press.findOne({}, null, { session: options.session });
    const [author] = await Author.create([{ label: `new ${n}`, city: 'Oslo', press }], options);
    const book = { label: `a${n}`, pages: 1000 + n, author, editors: [author] };
    await Book.create([book], options);
  }

  const call = (Model, name, query, more?) => async (options) =>
    asJson(await Model[name](query, { ...more, ...options }));
  const download = (query, more?) => async (options) => {
    const response = await direct(Book, { maxExport: 1000, ...more, ...options })(`?${query}`);
    expect(response.status).toBe(200);
    return response.text();
  };
  const newest = 'sort_by=-pages&per_page=3';
  const everyReference = 'populate=author.press,author.mentor,editors,reviews.by';
  const throughReferences = 'author.city=oslo&author.press.name=press&editors.age={gte}0';

  async function secondPage(options) {
    const { next } = await Book.apiPage(newest, options);
    return asJson(await Book.apiPage(`${newest}&cursor=${next}`, options));
  }
  async function streamed(options) {
    const books = [];
    const query = Book.apiQuery(`${newest}&${throughReferences}&${everyReference}`, options);
    for await (const book of query.cursor({ batchSize: 2 })) books.push(book);
    return asJson(books);
  }
  async function chained({ session, readPreference }) {
    const query = Book.apiQuery(`${newest}&${throughReferences}&${everyReference}`);
    if (session) query.session(session);
    if (readPreference) query.read(readPreference);
    return asJson(await query);
  }

  const reads = Object.entries({
    'a find': call(Book, 'apiQuery', newest),
    'a page and its unfiltered total': call(Book, 'apiPage', newest),
    'a page and its filtered total': call(Book, 'apiPage', `${newest}&pages={gt}100`),
    'a page after a cursor': secondPage,
    facets: call(Book, 'apiPage', 'facets=pages,author', { facets: ['pages', 'author'] }),
    groups: call(Book, 'apiAggregate', 'group_by=pages&sort_by=-pages&per_page=2'),
    'groups through a reference': call(Book, 'apiAggregate', 'group_by=author.age'),
    'a pipeline': call(Book, 'apiAggregate', newest, { pipeline: [{ $unset: 'reviews' }] }),
    'populate in a find': call(Book, 'apiQuery', everyReference),
    'populate in a page': call(Book, 'apiPage', everyReference),
    'lean populate': call(Book, 'apiPage', everyReference, { lean: true }),
    'virtual populate': call(Author, 'apiPage', 'city=oslo&populate=books,bookCount,mentor'),
    'look-ups in a find': call(Book, 'apiQuery', `${newest}&${throughReferences}`),
    'look-ups in a page': call(Book, 'apiPage', `${newest}&${throughReferences}`),
    'look-ups in groups': call(Book, 'apiAggregate', `aggregate=count&${throughReferences}`),
    "look-ups and populate in a Query's cursor": streamed,
    'a Query that has it chained on': chained,
    'a CSV export': download(`format=csv&${everyReference}`),
    'an NDJSON export': download(`format=ndjson&${throughReferences}`),
    'an export of groups': download('format=csv&group_by=label', { groups: true }),
  });
  return { Book, reads, change };
}
