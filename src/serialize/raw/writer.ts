/** Writes BSON as the JSON that hydration and `toJSON` would give. It gives up wherever they might differ. */
import { RawRow } from '../../ir/row';
import {
  BSON_TYPE,
  endOfElement,
  endOfName,
  findElement,
  hasName,
  int32At,
} from '../../util/bson-bytes';
import { cached, uuidText } from '../../util/objects';
import {
  type Entry,
  isSpecialKey,
  type Layout,
  MIXED_LAYOUT,
  MIXED_SHAPE,
  newEntry,
  type Shape,
} from '../layout';
import type { Partners, Source } from '../source';
import { type Output, viewOf } from './output';

const [COMMA, OPEN_BRACKET, CLOSE_BRACKET, OPEN_BRACE, CLOSE_BRACE] = [
  0x2c, 0x5b, 0x5d, 0x7b, 0x7d,
];
const ID = Buffer.from('_id');
const UUID_SUBTYPE = 4;

/** In place of an offset: the document must be hydrated. */
const GIVE_UP = -1;

const int64At = (bytes: Buffer, at: number) =>
  int32At(bytes, at + 4) * 2 ** 32 + (int32At(bytes, at) >>> 0);

export interface RawSettings {
  /** The rows go on to CSV, whose header depends on what `toJSON` takes away. */
  forCsv: boolean;
  /** Whether each record needs an `id`. */
  addsId: boolean;
}

const NO_BYTES: Buffer = Buffer.alloc(0);
const NO_WORDS = viewOf(NO_BYTES);

/** Writes the rows of one source. */
export class RawWriter {
  private bytes = NO_BYTES;
  private words = NO_WORDS;
  private partnerWriters: Map<Source, RawWriter> | undefined;

  constructor(
    private readonly out: Output,
    private readonly source: Source,
    private readonly settings: RawSettings,
  ) {}

  /** Appends a document's JSON. If that cannot be done, it appends nothing and gives false. */
  document(row: RawRow): boolean {
    const layout = this.source.layoutOf(row);
    if (!layout) return false;
    const start = this.out.length;
    this.bytes = row.bytes;
    this.words = viewOf(row.bytes);
    if (this.object(0, layout, layout.showsId || this.settings.addsId) !== GIVE_UP) return true;
    this.out.length = start;
    return false;
  }

  /** This and the methods below take the offset of a value, and give the offset past it. */
  private object(start: number, layout: Layout, showsId: boolean): number {
    const { bytes, out } = this;
    const serial = ++layout.objects;
    out.reserve(0);
    const open = out.length;
    for (const entry of layout.leading) {
      const at = findElement(bytes, start, entry.name);
      if (at < 0 || entry.shape.kind === 'omit') continue;
      if (bytes[at] !== BSON_TYPE.object || this.member(at, entry) === GIVE_UP) return GIVE_UP;
    }

    let required = 0;
    let previous: Entry | undefined;
    let undeclared: Set<string> | undefined;
    let at = start + 4;
    while (bytes[at]) {
      let entry = previous ? previous.next : layout.first;
      if (!entry || !hasName(bytes, at, entry.name)) {
        const name = bytes.toString('utf8', at + 1, endOfName(bytes, at + 1) - 1);
        entry = layout.entries.get(name);
        if (!entry) {
          if (isSpecialKey(name) || (undeclared ??= new Set()).has(name)) return GIVE_UP;
          undeclared.add(name);
          at = this.member(at, newEntry(name, { shape: layout.others }));
          if (at === GIVE_UP) return GIVE_UP;
          continue;
        }
        if (previous) previous.next = entry;
        else layout.first = entry;
      }
      if (entry.metIn === serial) return GIVE_UP;
      entry.metIn = serial;
      if (entry.isRequired) required++;
      if (entry.isDropped && this.settings.forCsv) return GIVE_UP;
      at =
        entry.leads || entry.isDropped || entry.shape.kind === 'omit'
          ? endOfElement(bytes, at)
          : this.member(at, entry);
      if (at === GIVE_UP) return GIVE_UP;
      previous = entry;
    }

    // Mongoose fills in a missing default, and drops an empty object.
    if (required < layout.required.length || out.length === open) return GIVE_UP;
    if (showsId && !this.id(start, layout, serial, undeclared)) return GIVE_UP;
    // Each member starts with a comma, and the first one's becomes the brace.
    out.bytes[open] = OPEN_BRACE;
    out.reserve(0);
    out.byte(CLOSE_BRACE);
    return at + 1;
  }

  private member(at: number, { name, key, keyLength, shape }: Entry): number {
    this.out.words(key, keyLength);
    return this.value(this.bytes[at] as number, at + name.length + 2, shape);
  }

  private id(
    start: number,
    { entries }: Layout,
    serial: number,
    undeclared?: Set<string>,
  ): boolean {
    const at = findElement(this.bytes, start, ID);
    const type = this.bytes[at];
    const entry = entries.get('_id');
    const isText = type === BSON_TYPE.objectId || type === BSON_TYPE.string;
    if (!entry || !isText || entries.get('id')?.metIn === serial || undeclared?.has('id'))
      return false;
    this.out.reserve(0);
    this.out.ascii(',"id":');
    return this.value(type, at + ID.length + 2, entry.shape) !== GIVE_UP;
  }

  private array(start: number, element: Shape): number {
    const { bytes, out } = this;
    const partners = this.source.partnersAt(element);
    out.byte(OPEN_BRACKET);
    const open = out.length;
    let at = start + 4;
    while (bytes[at]) {
      const type = bytes[at] as number;
      const value = endOfName(bytes, at + 1);
      // Mongoose's arrays of arrays, subdocuments and partners each treat a null in their own way.
      if (type === BSON_TYPE.null && (element.element ?? element.layout ?? partners))
        return GIVE_UP;
      if (partners && type === BSON_TYPE.objectId && !partners.byId.has(this.idKey(value))) {
        at = value + 12;
        continue;
      }
      out.reserve(0);
      if (out.length > open) out.byte(COMMA);
      at = this.value(type, value, element);
      if (at === GIVE_UP) return GIVE_UP;
    }
    out.reserve(0);
    out.byte(CLOSE_BRACKET);
    return at + 1;
  }

  private idKey(at: number): string {
    return this.bytes.toString('latin1', at, at + 12);
  }

  private partner(at: number, { source, byId }: Partners): number {
    const row = byId.get(this.idKey(at));
    if (row === undefined) return this.text('null', at + 12);
    const writer = cached(
      (this.partnerWriters ??= new Map<Source, RawWriter>()),
      source,
      () => new RawWriter(this.out, source, this.settings),
    );
    return row instanceof RawRow && writer.document(row) ? at + 12 : GIVE_UP;
  }

  private text(text: string, end: number): number {
    this.out.ascii(text);
    return end;
  }

  private number(value: number, end: number): number {
    this.out.number(value);
    return end;
  }

  /** A number that JSON has no room for is a string. In CSV, a negative one would pass for a formula. */
  private digits(digits: string, end: number): number {
    return this.settings.forCsv && digits.startsWith('-') ? GIVE_UP : this.text(`"${digits}"`, end);
  }

  private value(type: number, at: number, shape: Shape): number {
    const { bytes, out } = this;
    const { kind } = shape;
    const isMixed = kind === 'mixed';
    switch (type) {
      case BSON_TYPE.string: {
        const end = at + 4 + int32At(bytes, at);
        return (kind === 'string' || isMixed) && out.string(bytes, this.words, at + 4, end - 1)
          ? end
          : GIVE_UP;
      }
      case BSON_TYPE.int32:
        if (kind === 'bigint') return this.digits(String(int32At(bytes, at)), at + 4);
        return kind === 'number' || kind === 'int32' || isMixed
          ? this.number(int32At(bytes, at), at + 4)
          : GIVE_UP;
      case BSON_TYPE.double: {
        const number = this.words.getFloat64(at, true);
        return (kind === 'number' || isMixed) && Number.isFinite(number)
          ? this.number(number, at + 8)
          : GIVE_UP;
      }
      case BSON_TYPE.int64: {
        const number = int64At(bytes, at);
        if (!Number.isSafeInteger(number)) return GIVE_UP;
        if (kind === 'bigint') return this.digits(String(number), at + 8);
        return kind === 'number' || isMixed ? this.number(number, at + 8) : GIVE_UP;
      }
      case BSON_TYPE.decimal:
        if (kind !== 'decimal') return GIVE_UP;
        return this.digits(
          new this.source.mongoose.Types.Decimal128(bytes.subarray(at, at + 16)).toString(),
          at + 16,
        );
      case BSON_TYPE.boolean:
        return kind === 'boolean' || isMixed
          ? this.text(bytes[at] ? 'true' : 'false', at + 1)
          : GIVE_UP;
      case BSON_TYPE.date:
        return (kind === 'date' || isMixed) && out.date(int64At(bytes, at)) ? at + 8 : GIVE_UP;
      case BSON_TYPE.objectId: {
        const partners = this.source.partnersAt(shape);
        if (partners) return this.partner(at, partners);
        if (kind !== 'objectId' && !isMixed) return GIVE_UP;
        out.objectId(bytes, at);
        return at + 12;
      }
      case BSON_TYPE.binary:
        if (kind !== 'uuid' || int32At(bytes, at) !== 16 || bytes[at + 4] !== UUID_SUBTYPE)
          return GIVE_UP;
        return this.text(`"${uuidText(bytes.toString('hex', at + 5, at + 21))}"`, at + 21);
      case BSON_TYPE.null:
        return kind === 'hydrate' || kind === 'omit' ? GIVE_UP : this.text('null', at);
      case BSON_TYPE.object: {
        const layout = isMixed ? MIXED_LAYOUT : shape.layout?.();
        return layout ? this.object(at, layout, layout.showsId) : GIVE_UP;
      }
      case BSON_TYPE.array: {
        const element = isMixed ? MIXED_SHAPE : shape.element;
        return element ? this.array(at, element) : GIVE_UP;
      }
      default:
        return GIVE_UP;
    }
  }
}
