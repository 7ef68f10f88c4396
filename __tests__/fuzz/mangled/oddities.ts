const words = (text) => text.trim().split(/\s+/);

export const NUMBERS = words(`
  0 -0 -1 0.5 -0.5 1e-7 1e-320 1e-400 1e19 -1e19 1e308 -1e308 1e309 1e6144 1e-6176 1e99999999999
  90 -90 180 -180 180.0000001 179.99999999999997 360 1000 1001 2147483647 2147483648 -2147483649
  4294967296 999999999999999 9007199254740993 9223372036854775807 9223372036854775808
  -9223372036854775808 NaN Infinity 0x10 1_000 .e1 1. ٣ 007 1e300km 0m ${'9'.repeat(40)}
`);

const DATES = words(`
  0000 0000-01-01 9999-12-31 %2B275760-09-13 %2B275760-09-12T23:59 -271821-04-20 -271821-04 -000000
  %2B999999 8640000000000000 -8640000000000000 8640000000000001 2024-02-30 2024-13 2024-10-06T02:15
  2024-01-01T24:00 2024-01-01T00:00-23:59 now-9999999y now%2B273000y today-9999999w now-9999999M
  startOfYear-273800y 19000101 03/04/2024
`);

export const PATTERNS = words(String.raw`
  ( ) [ [] [^] [z-a] [[:alpha:]] [\d-x] [\b] [a-\d] [\s-\S] (?<a>x) (?<=a) (?i) (?=a)* (?!) (*ACCEPT)
  \ \1 \p{L} \u0041 \x00 \xff \x0 \c \Q \k a{2,1} a{,2} a{1001} {1} x{1}{2} (a{999}){999} a** a*%2B
  ^* \b%2B $? \B{2} (|)* .* // /a/x /./gims /\/ [🐉-🐲] \🐉 [\🐉] [é-\xff] \%0A %0A %E2%80%A8 (?:){999}
`);

const TEXTS = [
  ...words(String.raw`
    null true undefined "" " ' \" {} [] [[]] [null] {"$gt":""} {"$ne":null} {"_bsontype":"Long"}
    %00 a%00b \u0000 \ud800 %2500 % %2 %zz %C0%80 %ED%A0%80 %25ED%25A0%2580 %FF %EF%BB%BF %0D%0A
    İ ß ǅ 🐉 $name $$ROOT string() date(x) regex(() number:x re: glob:* epoch:9e99 -
  `),
  ...['', ' ', '\0', '\ud800', '\udc00x', '${x}', 'x'.repeat(300), 'k'.repeat(16_000)],
  ...['é'.repeat(8000), '.'.repeat(16_000), '1,'.repeat(999)],
];

export const VALUES = [...NUMBERS, ...DATES, ...PATTERNS, ...TEXTS];

export const PATHS = words(`
  _id id __v name title email status age legs weight steps bounty tame born chip photo code tags
  scores seen grid grid.0 grid.0.0 tags.0 foods foods.0 foods.name foods.sides foods.cook foods._id
  foods.cook.name foods.recipe lair lair.city lair.key tree tree.twig.twig counts counts.a counts.0
  rooms rooms.hall rooms.hall.uses rooms.hall.lock data data.a data.b data.b.c data.0 data.a.0 notes
  notes.0 notes.a latlon latlon.0 spot spot.type spot.coordinates keeper keeper._id keeper.name
  keeper.phone keeper.beasts keeper.beasts.spot keeper.mentor friends friends.0 friends.age secret
`);

/** Names that JavaScript, Mongoose or the server may take for something of their own. */
export const SEGMENTS = [
  ...words(`
    __proto__ constructor prototype constructor.prototype.polluted __proto__.polluted toString
    valueOf hasOwnProperty toJSON toBSON toObject then length size get set keys _bsontype _doc _id
    $ $* $** $[] $where $gt $ref $id $$ROOT $__ a$ 0 00 -1 999999999 4294967296 * %00 %20 é a-b
  `),
  ...['', '\ud800', 'k'.repeat(2000), 'a.'.repeat(29) + 'a'],
];

/** Words that can stand in for one another. */
export const FAMILIES = [
  'in nin all ne not exact eq contains starts ends gt gte lt lte between mod exists size some near within regex',
  'eq ne gt gte lt lte exists in nin all eqa sw co re isw ico ire swin icoin rein',
  'eq ne lt le gt ge in out contains excludes matches text sort select limit',
  '$eq $ne $gt $gte $lt $in $nin $all $size $elemMatch $exists $type $mod $regex $not $options',
  '$eq $ne $gt $between $in $notin $isnull $notnull $starts $ends $cont $excl $eqL $inL $or',
  'and or not some',
  '$and $or $nor $not $text $where $expr',
  'count sum avg min max distinct',
  'year quarter month week day hour',
  'string number boolean date null regex epoch re glob',
  'sort sort_by fields omit populate join facets group_by aggregate having summary q page limit offset cursor format',
].map(words);

export const PUNCTUATION = words(String.raw`
  & = [ ] [] [0] [99999] { } < > ( ) , . .. : ! | || / \ " ' $ - + __ ? # % ; [not] [some] {some}
`);
