import { quote, refuse } from '../../errors';
import { geoIndex, type GeoIndex } from '../../schema/declared-indexes';
import type { ResolvedPath } from '../../schema/schema-info';
import type { Predicate } from '../../ir/filter';
import type { VisibleSchema } from '../../policy/visible-schema';
import { castNumber, isNumberText } from '../cast/numbers';

const METRES: Record<string, number | undefined> = { m: 1, km: 1000, mi: 1609.344 };

/** The geo index on a path, or on the `coordinates` of the GeoJSON there. */
function indexed(
  view: VisibleSchema,
  at: ResolvedPath,
): { at: ResolvedPath; index: GeoIndex } | undefined {
  for (const place of [at, at.field.shape && view.locate(`${at.path}.coordinates`)]) {
    const index = place && view.rules.geo.get(place.path);
    if (index) return view.hiddenUnder(place).isEmpty ? { at: place, index } : undefined;
  }
  return undefined;
}

function coordinatesOf(view: VisibleSchema, at: ResolvedPath): ResolvedPath | undefined {
  return at.field.shape?.fields.has('type') ? view.locate(`${at.path}.coordinates`) : undefined;
}

/** `within` needs only to know the order of the coordinates, which GeoJSON fixes. */
export const allowsGeo = (operator: string, view: VisibleSchema, at: ResolvedPath) =>
  indexed(view, at) !== undefined ||
  (operator === 'within' && coordinatesOf(view, at) !== undefined);

function coordinate(text: string, name: string, min: number, max: number): number {
  const value = castNumber(text);
  if (value >= min && value <= max) return value;
  const hint = name === 'latitude' ? 'The latitude comes first.' : undefined;
  return refuse('invalid_value', `expected a ${name} from ${min} to ${max}, got ${text}`, hint);
}

/** A `2d` pair is taken in stored order, which may be lon,lat. */
const latitude = (text: string, { type, min, max }: GeoIndex) =>
  type === '2d' ? coordinate(text, 'coordinate', min, max) : coordinate(text, 'latitude', -90, 90);

function radiusInMetres(text: string): number {
  const unit = /[a-z]*$/i.exec(text.slice(-8))?.[0] ?? '';
  const amount = text.slice(0, text.length - unit.length);
  const metres = isNumberText(amount)
    ? castNumber(amount) * (METRES[unit.toLowerCase() || 'mi'] ?? NaN)
    : NaN;
  if (metres >= 0 && metres < Infinity) return metres;
  return refuse(
    'invalid_value',
    `expected a radius such as 3 (miles), 5km or 800m, got ${quote(text)}`,
  );
}

export function planNear(
  view: VisibleSchema,
  place: ResolvedPath,
  [lat = '', lon = '', radius]: string[],
): Predicate {
  const { at, index } = indexed(view, place) ?? refuse('not_allowed', 'expected a geo index');
  return {
    type: 'near',
    at,
    index,
    lat: latitude(lat, index),
    lon: coordinate(lon, 'longitude', index.min, index.max),
    metres: radius === undefined ? undefined : radiusInMetres(radius),
  };
}

/** A map that has been dragged round the globe reports longitudes past 180. */
const wrapLongitude = (lon: number) =>
  Math.abs(lon) <= 180 ? lon : ((((lon + 180) % 360) + 360) % 360) - 180;

/** A ring may be given open or closed. The server refuses a corner that is there twice. */
function cornersOf(texts: string[], index: GeoIndex): [number, number][] {
  const corners = new Map<string, [number, number]>();
  for (let at = 0; at + 1 < texts.length; at += 2) {
    const corner: [number, number] = [
      latitude(texts[at] ?? '', index),
      coordinate(texts[at + 1] ?? '', 'longitude', index.min, index.max),
    ];
    const isClosing = at === texts.length - 2 && corner.join() === [...corners.keys()][0];
    const isRepeat = corner.join() === [...corners.keys()].at(-1);
    if (corners.has(corner.join()) && !isClosing && !isRepeat)
      refuse('invalid_value', 'expected a polygon that does not touch itself');
    corners.set(corner.join(), corner);
  }
  if (texts.length % 2 === 0 && corners.size >= 3) return [...corners.values()];
  return refuse(
    'invalid_value',
    'expected south,west,north,east, or three or more different lat,lon pairs',
  );
}

export function planWithin(view: VisibleSchema, place: ResolvedPath, texts: string[]): Predicate {
  const { at, index } = indexed(view, place) ?? { at: place, index: geoIndex('2dsphere') };
  if (texts.length > 4) return { type: 'inPolygon', at, index, corners: cornersOf(texts, index) };
  const [southText = '', westText = '', northText = '', eastText = ''] = texts;
  const [south, north] = [latitude(southText, index), latitude(northText, index)];
  if (south > north)
    refuse('invalid_value', 'expected south,west,north,east, but south is above north');
  let [west, east] = [castNumber(westText), castNumber(eastText)];
  if (index.min === -180 && index.max === 180) {
    [west, east] = east - west >= 360 ? [-180, 180] : [wrapLongitude(west), wrapLongitude(east)];
  }
  const nesting = Math.max((coordinatesOf(view, at)?.depth ?? 1) - 1, 0);
  return { type: 'within', at, index, viewport: { south, west, north, east }, nesting };
}
