import { lasting, localDay, startOfDay, type Period } from './periods';

const DATE = /^(\d{4,6})-(\d\d)-(\d\d)(?:[ T]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?)?$/;

/** A date of the filter model, in local time: a whole day, or with a time, one instant. */
export function readDate(text: unknown): Period | undefined {
  const parts = typeof text === 'string' ? DATE.exec(text) : null;
  if (!parts) return undefined;
  const [year, month, day] = [Number(parts[1]), Number(parts[2]) - 1, Number(parts[3])];
  const period = localDay(year, month, day);
  if (period.start.getMonth() !== month) return undefined;
  if (parts[4] === undefined) return period;
  period.start.setHours(Number(parts[4]), Number(parts[5]), Number(parts[6] ?? 0));
  return lasting(period.start, 1);
}

interface WeekLocale {
  getWeekInfo?(): { firstDay: number };
}

/** From 1 for Monday to 7. Like the grid, this asks the browser, and falls back on Monday. */
function firstDayOfWeek(): number {
  const { navigator } = globalThis as {
    navigator?: { languages?: readonly string[]; language?: string };
  };
  try {
    const locale = new Intl.Locale(navigator?.languages?.[0] ?? navigator?.language ?? '');
    return (locale as WeekLocale).getWeekInfo?.().firstDay ?? 1;
  } catch {
    return 1;
  }
}

/** The period that a preset such as `lastWeek` means now, or `undefined` for any other name. */
export function presetPeriod(name: string): Period | undefined {
  const now = new Date();
  const [year, month, day] = [now.getFullYear(), now.getMonth(), now.getDate()];

  // Each gives the start of the unit that lies `n` after the present one.
  const days = (n: number) => startOfDay(year, month, day + n);
  const weeks = (n: number) => days(7 * n - ((now.getDay() - firstDayOfWeek() + 7) % 7));
  const months = (n: number) => startOfDay(year, month + n, 1);
  const quarters = (n: number) => months(3 * n - (month % 3));
  const years = (n: number) => startOfDay(year + n, 0, 1);

  const whole = (unit: typeof days, n: number) => ({ start: unit(n), end: unit(n + 1) });
  const since = (start: Date) => ({ start, end: days(1) });

  const presets = {
    yesterday: whole(days, -1),
    today: whole(days, 0),
    tomorrow: whole(days, 1),
    lastWeek: whole(weeks, -1),
    thisWeek: whole(weeks, 0),
    nextWeek: whole(weeks, 1),
    lastMonth: whole(months, -1),
    thisMonth: whole(months, 0),
    nextMonth: whole(months, 1),
    lastQuarter: whole(quarters, -1),
    thisQuarter: whole(quarters, 0),
    nextQuarter: whole(quarters, 1),
    lastYear: whole(years, -1),
    thisYear: whole(years, 0),
    nextYear: whole(years, 1),
    yearToDate: since(years(0)),
    last7Days: since(days(-7)),
    last30Days: since(days(-30)),
    last90Days: since(days(-90)),
    last6Months: since(startOfDay(year, month - 6, day)),
    last12Months: since(startOfDay(year, month - 12, day)),
    last24Months: since(startOfDay(year, month - 24, day)),
  };
  return new Map(Object.entries(presets)).get(name);
}
