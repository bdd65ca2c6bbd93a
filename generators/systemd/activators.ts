// Timers, sockets and path units: the units that start a service.

import { escapeUnitValue } from "../../compiler/escape/unit-value.ts";
import type { Context } from "../context.ts";
import { checkSchedule } from "./calendar.ts";
import { type UnitSpec, unitSpec } from "./unit-spec.ts";

const SERVER_SCHEDULE = ["backup", "server", "schedule"] as const;

/** It becomes a timer only once a peer's key is known, and perhaps on that peer. */
export function checkServerSchedule(context: Context): void {
  const schedule = context.read(...SERVER_SCHEDULE);
  if (schedule !== null) checkSchedule(context, SERVER_SCHEDULE, schedule);
}

export function timerSpec(context: Context, key: string): UnitSpec {
  const options = context.read("systemd", "timers", key);
  const spec = unitSpec(context, "timer", key, options);
  const { onCalendar, persistent } = options;
  // The server's schedule is reported once, and not for each of its jobs.
  if (onCalendar !== null && onCalendar !== context.read(...SERVER_SCHEDULE)) {
    checkSchedule(context, [...spec.option, "onCalendar"], onCalendar);
  }
  spec.body.add("OnCalendar", onCalendar === null ? [] : [escapeUnitValue(onCalendar)], "onCalendar");
  spec.body.set("Persistent", persistent === null ? null : persistent ? "yes" : "no", "persistent");
  spec.own = spec.body.has(/^On[A-Z]/);
  if (spec.own && persistent && !spec.body.has(/^OnCalendar$/)) {
    context.invalid([...spec.option, "persistent"], "`persistent` has no effect without `onCalendar`");
  }
  return spec;
}

export function socketSpec(context: Context, key: string): UnitSpec {
  const options = context.read("systemd", "sockets", key);
  const spec = unitSpec(context, "socket", key, options);
  const addresses = options.listen.map(String);
  for (const address of addresses) {
    const port = /^(?:\S+:)?(\d+)$/.exec(address)?.[1];
    if (/^[/@]/.test(address) || (Number(port) >= 1 && Number(port) <= 65535)) continue;
    const message = `${spec.name} cannot listen on ${JSON.stringify(address)}`;
    context.invalid([...spec.option, "listen"], message, 'give a port, "ADDRESS:PORT" or an absolute path');
  }
  spec.body.add("ListenStream", addresses.map(escapeUnitValue), "listen");
  spec.own = spec.body.has(/^Listen/);
  return spec;
}

const WATCHES = { changed: "PathChanged", exists: "PathExists", notEmpty: "DirectoryNotEmpty" } as const;

export function pathSpec(context: Context, key: string): UnitSpec {
  const options = context.read("systemd", "paths", key);
  const spec = unitSpec(context, "path", key, options);
  for (const field of Object.keys(WATCHES) as (keyof typeof WATCHES)[])
    spec.body.add(WATCHES[field], options[field].map(escapeUnitValue), field);
  spec.own = spec.body.has(/^(Path|DirectoryNotEmpty$)/);
  return spec;
}
