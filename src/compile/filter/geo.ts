import type { PlainObject } from '../../util/objects';
import type { Predicate, Viewport } from '../../ir/filter';

export const METRES_PER_DEGREE = 69 * 1609.344;
const RADIANS = Math.PI / 180;

export function nearOperators({
  index,
  lat,
  lon,
  metres,
}: Predicate & { type: 'near' }): PlainObject {
  if (index.type === '2d') {
    const $near = [lat, lon];
    return metres === undefined ? { $near } : { $near, $maxDistance: metres / METRES_PER_DEGREE };
  }
  const $geometry = { type: 'Point', coordinates: [lon, lat] };
  return { $near: metres === undefined ? { $geometry } : { $geometry, $maxDistance: metres } };
}

/** A circle around the viewport, since a `2dsphere` index serves circles but not flat boxes. */
function circleAround({ south, west, north, east }: Viewport): PlainObject | undefined {
  const [lat, halfWidth] = [(south + north) / 2, (east - west) / 2];
  if (halfWidth > 60) return undefined;
  const toCorner = (cornerLat: number) => {
    const haversine =
      Math.sin(((cornerLat - lat) * RADIANS) / 2) ** 2 +
      Math.cos(lat * RADIANS) *
        Math.cos(cornerLat * RADIANS) *
        Math.sin((halfWidth * RADIANS) / 2) ** 2;
    return 2 * Math.asin(Math.sqrt(haversine));
  };
  const radius = Math.max(toCorner(south), toCorner(north)) + 1e-6;
  return radius < 1.5
    ? { $geoWithin: { $centerSphere: [[west + halfWidth, lat], radius] } }
    : undefined;
}

/** A line or polygon is inside when none of its positions is outside. */
function shapeWithin(path: string, { south, west, north, east }: Viewport, nesting: number) {
  const beside =
    west <= east ? [{ 0: { $lt: west } }, { 0: { $gt: east } }] : [{ 0: { $gt: east, $lt: west } }];
  let outside: PlainObject = { $or: [...beside, { 1: { $lt: south } }, { 1: { $gt: north } }] };
  for (let level = 0; level < nesting; level++) outside = { $elemMatch: outside };
  return {
    [`${path}.coordinates.0`]: { $exists: true },
    $nor: [{ [`${path}.coordinates`]: outside }],
  };
}

/** A viewport's edges follow parallels and meridians, which a spherical polygon's would not. */
export function withinClause(path: string, test: Predicate & { type: 'within' }): PlainObject {
  const { index, viewport, nesting } = test;
  if (nesting > 0) return shapeWithin(path, viewport, nesting);
  const parts =
    viewport.west <= viewport.east
      ? [viewport]
      : [
          { ...viewport, east: index.max },
          { ...viewport, west: index.min },
        ];
  const clauses = parts.map((part) => {
    const { south, west, north, east } = part;
    const $box =
      index.type === '2d'
        ? [
            [south, west],
            [north, east],
          ]
        : [
            [west, south],
            [east, north],
          ];
    const box = { [path]: { $geoWithin: { $box } } };
    const circle = index.type === '2dsphere' ? circleAround(part) : undefined;
    return circle ? { $and: [box, { [path]: circle }] } : box;
  });
  return clauses.length === 1 && clauses[0] ? clauses[0] : { $or: clauses };
}

export function polygonOperators({
  index,
  corners,
}: Predicate & { type: 'inPolygon' }): PlainObject {
  if (index.type === '2d') return { $geoWithin: { $polygon: corners } };
  const ring = [...corners, ...corners.slice(0, 1)].map(([lat, lon]) => [lon, lat]);
  return { $geoWithin: { $geometry: { type: 'Polygon', coordinates: [ring] } } };
}
