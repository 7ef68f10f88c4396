import { cached } from './objects';

export const DAY = 86_400_000;
const LAST_INSTANT = 8.64e15;
const formats = new Map<string, Intl.DateTimeFormat>();

function formatFor(timeZone: string): Intl.DateTimeFormat {
  // An app may take the zone from its client, and names are accepted in any letter case.
  if (formats.size > 1000) formats.clear();
  return cached(
    formats,
    timeZone,
    () => new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }),
  );
}

export function isTimeZone(name: string): boolean {
  try {
    formatFor(name);
    return true;
  } catch {
    return false;
  }
}

/** The zone's name as the server spells it. */
export const canonicalZone = (name: string) => formatFor(name).resolvedOptions().timeZone;

/** How far the zone's clocks are ahead of UTC at an instant, in milliseconds. */
function offsetAt(instant: number, timeZone: string): number {
  if (!(Math.abs(instant) <= LAST_INSTANT)) return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(formatFor(timeZone).format(instant)) ?? [];
  const offset = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  return sign === '+' ? offset : -offset;
}

/** What the zone's clocks show at an instant, written as if it were UTC. */
export const toWallClock = (instant: number, timeZone: string) =>
  timeZone === 'UTC' ? instant : instant + offsetAt(instant, timeZone);

/** The first instant at which the clocks show `wall`; a skipped time moves forward by the gap. */
export function fromWallClock(wall: number, timeZone: string): number {
  if (timeZone === 'UTC') return wall;
  const byOldOffset = wall - offsetAt(wall - DAY, timeZone);
  if (toWallClock(byOldOffset, timeZone) === wall) return byOldOffset;
  const byNewOffset = wall - offsetAt(wall + DAY, timeZone);
  return toWallClock(byNewOffset, timeZone) === wall ? byNewOffset : byOldOffset;
}

/** `Date.UTC` would put the years 0 to 99 in the twentieth century. */
export const utcDay = (year: number, month: number, day: number) =>
  new Date(0).setUTCFullYear(year, month, day);
