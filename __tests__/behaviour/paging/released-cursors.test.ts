import mongoose from 'mongoose';
import { objectId, useDatabase } from '../../support/database';
import { labelsOf, walk } from '../../support/pages';

const db = useDatabase();
const { Decimal128, UUID } = mongoose.Types;

const Item = db.model(
  {
    text: String,
    number: { type: Number, index: true },
    flag: Boolean,
    date: Date,
    big: BigInt,
    money: Decimal128,
    uuid: mongoose.Schema.Types.UUID,
    unset: String,
  },
  Object.fromEntries(
    [...'abcdef'].map((label, n) => [
      label,
      {
        _id: objectId(n),
        text: label,
        number: n >> 1,
        flag: n > 2,
        date: new Date(n * 1e11),
        big: 2n ** 62n + BigInt(n),
        money: `${n}.50`,
        uuid: new UUID(String(n).repeat(32)),
      },
    ]),
  ),
);

// The sort, then the `previous` and `next` that a release gave for page 2. Never make these anew.
const VERSION_1 = [
  [
    '_id',
    'AYHRzbwqAAAABHYAFAAAAAcwAKqqqqqqqqqqqgAAAgAQZgACAAAAEG8AAgAAAAA',
    'AfkUbd8qAAAABHYAFAAAAAcwAKqqqqqqqqqqqgAAAwAQZgAAAAAAEG8ABAAAAAA',
  ],
  [
    '-_id',
    'AVcZR4EqAAAABHYAFAAAAAcwAKqqqqqqqqqqqgAAAwAQZgADAAAAEG8AAgAAAAA',
    'AYmhop4qAAAABHYAFAAAAAcwAKqqqqqqqqqqqgAAAgAQZgABAAAAEG8ABAAAAAA',
  ],
  [
    'text',
    'AcEotuozAAAABHYAHQAAAAIwAAIAAABjAAcxAKqqqqqqqqqqqgAAAgAQZgACAAAAEG8AAgAAAAA',
    'AeO-XZgzAAAABHYAHQAAAAIwAAIAAABkAAcxAKqqqqqqqqqqqgAAAwAQZgAAAAAAEG8ABAAAAAA',
  ],
  [
    '-text',
    'AWlM1OozAAAABHYAHQAAAAIwAAIAAABkAAcxAKqqqqqqqqqqqgAAAwAQZgADAAAAEG8AAgAAAAA',
    'Adc2D1QzAAAABHYAHQAAAAIwAAIAAABjAAcxAKqqqqqqqqqqqgAAAgAQZgABAAAAEG8ABAAAAAA',
  ],
  [
    'number',
    'Ae_xBY4xAAAABHYAGwAAABAwAAEAAAAHMQCqqqqqqqqqqqoAAAIAEGYAAgAAABBvAAIAAAAA',
    'AavVa3kxAAAABHYAGwAAABAwAAEAAAAHMQCqqqqqqqqqqqoAAAMAEGYAAAAAABBvAAQAAAAA',
  ],
  [
    '-number',
    'ATIMtXcxAAAABHYAGwAAABAwAAEAAAAHMQCqqqqqqqqqqqoAAAMAEGYAAwAAABBvAAIAAAAA',
    'Ac1EgtQxAAAABHYAGwAAABAwAAEAAAAHMQCqqqqqqqqqqqoAAAIAEGYAAQAAABBvAAQAAAAA',
  ],
  [
    'flag,date',
    'AQyZiKc5AAAABHYAIwAAAAgwAAAJMQAA0O2QLgAAAAcyAKqqqqqqqqqqqgAAAgAQZgACAAAAEG8AAgAAAAA',
    'AfuW2_w5AAAABHYAIwAAAAgwAAEJMQAAuGTZRQAAAAcyAKqqqqqqqqqqqgAAAwAQZgAAAAAAEG8ABAAAAAA',
  ],
  [
    '-date',
    'AQSN1WY1AAAABHYAHwAAAAkwAAC4ZNlFAAAABzEAqqqqqqqqqqqqAAADABBmAAMAAAAQbwACAAAAAA',
    'AdlODfI1AAAABHYAHwAAAAkwAADQ7ZAuAAAABzEAqqqqqqqqqqqqAAACABBmAAEAAAAQbwAEAAAAAA',
  ],
  [
    'big',
    'AWwoono1AAAABHYAHwAAABIwAAIAAAAAAABABzEAqqqqqqqqqqqqAAACABBmAAIAAAAQbwACAAAAAA',
    'AeRqdw41AAAABHYAHwAAABIwAAMAAAAAAABABzEAqqqqqqqqqqqqAAADABBmAAAAAAAQbwAEAAAAAA',
  ],
  [
    '-money',
    'AT44Zqs9AAAABHYAJwAAABMwAF4BAAAAAAAAAAAAAAAAPDAHMQCqqqqqqqqqqqoAAAMAEGYAAwAAABBvAAIAAAAA',
    'ATA0ekk9AAAABHYAJwAAABMwAPoAAAAAAAAAAAAAAAAAPDAHMQCqqqqqqqqqqqoAAAIAEGYAAQAAABBvAAQAAAAA',
  ],
  [
    'uuid',
    'AQLO0wJCAAAABHYALAAAAAUwABAAAAAEIiIiIiIiIiIiIiIiIiIiIgcxAKqqqqqqqqqqqgAAAgAQZgACAAAAEG8AAgAAAAA',
    'AeYRzOVCAAAABHYALAAAAAUwABAAAAAEMzMzMzMzMzMzMzMzMzMzMwcxAKqqqqqqqqqqqgAAAwAQZgAAAAAAEG8ABAAAAAA',
  ],
  [
    'unset',
    'AXTT9RUtAAAABHYAFwAAAAowAAcxAKqqqqqqqqqqqgAAAgAQZgACAAAAEG8AAgAAAAA',
    'AQbhu_YtAAAABHYAFwAAAAowAAcxAKqqqqqqqqqqqgAAAwAQZgAAAAAAEG8ABAAAAAA',
  ],
];

test.each(VERSION_1)(
  'version 1 cursors for sort_by=%s walk on',
  async (sort_by, previous, next) => {
    const pages = sort_by.startsWith('-') ? ['fe', 'dc', 'ba'] : ['ab', 'cd', 'ef'];
    const from = async (cursor, way) =>
      (await walk(Item, { sort_by, per_page: 2, cursor }, {}, { way })).map((page) =>
        labelsOf(page).join(''),
      );
    expect(await from(previous, 'next')).toEqual(pages);
    expect(await from(next, 'previous')).toEqual(pages.reverse());
  },
);
