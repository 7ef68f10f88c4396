import mongoose from 'mongoose';
import apiQuery from 'mongoose-api-query';
import { objectId } from './database';

const { Schema } = mongoose;
const hidden = { type: String, select: false };
const ref = (to) => ({ type: Schema.Types.ObjectId, ref: to });
const settings = { versionKey: false, id: false, toJSON: { virtuals: true } };

/** Books, their authors and the authors' publishers. The publisher has no plugin. */
export function useLibrary({ connection }) {
  const Press = connection.model('Press', new Schema({ name: String, vault: hidden }, settings));
  const author = new Schema(
    {
      label: String,
      city: String,
      age: Number,
      phone: String,
      banned: Boolean,
      tenant: String,
      home: { street: String, code: hidden },
      press: ref('Press'),
      mentor: ref('Author'),
    },
    settings,
  );
  author.virtual('books', {
    ref: 'Book',
    localField: '_id',
    foreignField: 'author',
    options: { sort: 'label' },
  });
  author.virtual('longBooks', {
    ref: 'Book',
    localField: '_id',
    foreignField: 'author',
    match: { pages: { $gt: 150 } },
  });
  author.virtual('bookCount', {
    ref: 'Book',
    localField: '_id',
    foreignField: 'author',
    count: true,
  });
  author.plugin(apiQuery, {
    hidden: ['phone'],
    scope: { banned: { $ne: true } },
    populate: ['books', 'longBooks', 'bookCount', 'mentor'],
  });
  const Author = connection.model('Author', author);
  const review = new Schema({ stars: Number, by: ref(() => Author), ip: hidden }, { _id: false });
  const book = new Schema(
    {
      label: String,
      pages: Number,
      author: ref('Author'),
      editors: [ref(Author)],
      reviews: [review],
    },
    settings,
  );
  book.plugin(apiQuery, {
    sort: 'label',
    populate: ['author.press', 'author.mentor', 'editors', 'reviews.by'],
  });
  const Book = connection.model('Book', book);

  const [ann, bo, cy, dee, gone] = [21, 22, 23, 24, 25].map(objectId);
  const [north, south] = [31, 32].map(objectId);
  beforeAll(async () => {
    await Press.insertMany([
      { _id: north, name: 'North', vault: 'HIDDEN' },
      { _id: south, name: 'South', vault: 'HIDDEN' },
    ]);
    const secrets = { phone: 'HIDDEN', home: { street: 'Elm', code: 'HIDDEN' } };
    await Author.insertMany([
      {
        _id: ann,
        label: 'ann',
        city: 'Oslo',
        age: 30,
        tenant: 'x',
        press: north,
        mentor: bo,
        ...secrets,
      },
      { _id: bo, label: 'bo', city: 'Lima', age: 60, tenant: 'y', press: south, ...secrets },
      { _id: cy, label: 'cy', city: 'Oslo', age: 45, banned: true, press: north, ...secrets },
      { _id: dee, label: 'dee', tenant: 'x', mentor: ann },
    ]);
    const reviews = [
      { stars: 5, by: bo, ip: 'HIDDEN' },
      { stars: 1, by: ann, ip: 'HIDDEN' },
    ];
    await Book.insertMany([
      { label: 'a', pages: 100, author: ann, editors: [ann, bo], reviews },
      { label: 'b', pages: 200, author: ann, editors: [bo, cy] },
      { label: 'c', pages: 300, author: bo, reviews: [{ stars: 5, by: ann }] },
      { label: 'd', pages: 400, author: cy },
      { label: 'e', pages: 500 },
      { label: 'f', pages: 600, author: gone },
      { label: 'g', pages: 700, author: dee },
    ]);
  });
  return { Author, Book, Press, ids: { ann, bo } };
}
