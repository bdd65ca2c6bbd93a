import { spawnSync } from "node:child_process";
import { describe, expect, it } from "vitest";
import { mayBeCalendarEvent } from "../../generators/systemd/calendar.ts";

const analyze = (events: string[]) =>
  spawnSync("systemd-analyze", ["calendar", "--", ...events], { encoding: "utf8", maxBuffer: 2 ** 28 });

const mistakes = [
  "dayly",
  "every day",
  "0 3 * * *",
  "@daily",
  "3am",
  "03:00 PM",
  "daily 03:00",
  "24:00",
  "*:*/5",
  "5m",
  "Mon Fri",
  "Sun..Thu",
  "*-13-01",
  "Mon noon",
  "03:00 Mon",
  "15",
];

const weekdays = ["", "Mon", "monday,FRI", "Mon..Wed,Sun", "Sat-Sun", "Wed,", "Fri..Mon", "Mo"];
const dates = [
  "",
  "*-*-*",
  "12-25",
  "*-02~03",
  "*-05~07/1",
  "2030-1..6/2-1,15",
  "30-1-1",
  "*~1",
  "*-*-32",
  "@1900000000",
];
const times = ["", "3:5", "*:0/15", "0..24/5:00", "*:*:*", "05:40:23.42/3.17", "8,20:00:1.5..3.5", "23:60"];
const zones = ["", "UTC", "utc", "Europe/Berlin", "Etc/GMT+5"];
const shorthands = [
  "minutely",
  "Hourly",
  "DAILY",
  "weekly",
  "monthly",
  "quarterly",
  "yearly",
  "annually",
  "anually",
  "biannually",
  "bi-annually",
  "semiannually",
  "semi-annually",
];
const events = [
  ...shorthands,
  ...weekdays.flatMap((day) => dates.flatMap((date) => times.map((time) => `${day} ${date} ${time}`))),
]
  .flatMap((event) => zones.map((zone) => `${event} ${zone}`.replace(/ +/g, " ").trim()))
  .filter(Boolean);

it("refuses what is plainly no calendar event", () => {
  expect(["", " ", ...mistakes].filter(mayBeCalendarEvent)).toEqual([]);
});

describe.skipIf(analyze(["daily"]).status !== 0)("beside systemd-analyze", () => {
  it("refuses nothing that systemd accepts", () => {
    const refused = [...mistakes, ...events.filter((event) => !mayBeCalendarEvent(event))];
    const { stdout, stderr } = analyze(refused);
    expect(stdout).not.toContain("Normalized form");
    expect(stderr.match(/^Failed to parse calendar/gm)).toHaveLength(refused.length);
  });

  it("accepts none of these forms that systemd refuses", () => {
    const accepted = events.filter((event) => mayBeCalendarEvent(event) && !/Berlin|GMT/.test(event));
    expect(accepted.length).toBeGreaterThan(500);
    expect(analyze(accepted).stderr).not.toContain("Failed to parse");
  });
});
