// The calendar events of systemd.time(7). What is in doubt passes: only the host knows its time zones, for one.
import { nearest } from "../../lang/suggest.ts";
import type { Context } from "../context.ts";
import { shown } from "../text.ts";

const SHORTHANDS = [
  "minutely",
  "hourly",
  "daily",
  "weekly",
  "monthly",
  "quarterly",
  "yearly",
  "annually",
  "semiannually",
];
const OTHER_SPELLINGS = ["anually", "biannually", "bi-annually", "semi-annually"];
const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

type Bounds = readonly [least: number, most: number];
const DATE: Bounds[] = [
  [0, 2199],
  [1, 12],
  [1, 31],
];
const TIME: Bounds[] = [
  [0, 23],
  [0, 59],
  [0, 59],
];

export function checkSchedule(context: Context, option: readonly string[], schedule: string): void {
  if (mayBeCalendarEvent(schedule)) return;
  const near = nearest(schedule, SHORTHANDS);
  const help =
    near === undefined
      ? 'write it as in systemd.time(7), not as for cron: "daily", "Mon 03:00" or "*:0/15"'
      : `did you mean "${near}"?`;
  context.invalid(option, `the schedule ${shown(schedule)} is not a calendar event`, help);
}

/** False only for what systemd is sure to refuse. */
export function mayBeCalendarEvent(text: string): boolean {
  const words = text.trim().split(/\s+/);
  return isEvent(words) || (words.length > 1 && mayBeZone(words.at(-1) ?? "") && isEvent(words.slice(0, -1)));
}

/** A shorthand, or any of weekdays, a date and a time, in that order. */
function isEvent(words: string[]): boolean {
  const [first = ""] = words;
  if (words.length === 1 && isShorthand(first)) return true;
  let next = isWeekdays(first) ? 1 : 0;
  if (/^@ ?[+-]?\d+$/.test(words.slice(next).join(" "))) return true;
  if (fitsFields(words[next]?.split(/[-~]/) ?? [], DATE)) next++;
  if (fitsFields(words[next]?.split(":") ?? [], TIME)) next++;
  return next === words.length;
}

function isShorthand(word: string): boolean {
  return SHORTHANDS.includes(word.toLowerCase()) || OTHER_SPELLINGS.includes(word.toLowerCase());
}

function isWeekdays(word: string): boolean {
  const indexOf = (name: string) => WEEKDAYS.findIndex((day) => name === day || name === day.slice(0, 3));
  const ranges = word.toLowerCase().replace(/,$/, "").split(",");
  return ranges.every((range) => {
    const [from = -1, to = from] = range.split(/\.\.|-/).map(indexOf);
    return from >= 0 && to >= from;
  });
}

/** Two fields or three. A date may leave out its year, and a time its seconds. */
function fitsFields(fields: string[], all: Bounds[]): boolean {
  if (fields.length < 2 || fields.length > 3) return false;
  const bounds = all === DATE ? all.slice(-fields.length) : all;
  return fields.every((field, index) => {
    const [least, most] = bounds[index] ?? [0, 0];
    const fits = (item: string) => {
      const start = Number(/^(\d+)(\.\d+)?(\.\.\d+(\.\d+)?)?(\/\d+(\.\d+)?)?$/.exec(item)?.[1]);
      return start >= least && start <= most;
    };
    return field === "*" || field.split(",").every(fits);
  });
}

/** A file under /usr/share/zoneinfo, or the host's own abbreviation, such as "cet" or "+03", in any case. */
function mayBeZone(word: string): boolean {
  if (isWeekdays(word) || isShorthand(word) || /^[ap]m$/i.test(word)) return false;
  return /^([A-Z][\w+/-]*|(posix|right)\S+|localtime|[a-z]{3}|[a-z]{3,4}t|wita|[+-]\d+)$/.test(word);
}
