// Timers and sockets: the units that start a service.

import { escapeUnitValue } from "../../compiler/escape/unit-value.ts";
import type { Context } from "../context.ts";
import { checkSchedule } from "./calendar.ts";
import { type Draft, draftUnit } from "./draft.ts";

const SERVER_SCHEDULE = ["backup", "server", "schedule"];

/** It becomes a timer only once a peer's key is known, and perhaps on that peer. */
export function checkServerSchedule(context: Context): void {
  const schedule = context.read<string | null>(...SERVER_SCHEDULE);
  if (schedule !== null) checkSchedule(context, SERVER_SCHEDULE, schedule);
}

export function draftTimer(context: Context, key: string): Draft {
  const draft = draftUnit(context, "timer", key);
  const { onCalendar, persistent } = context.read<{ onCalendar: string | null; persistent: boolean | null }>(
    ...draft.option,
  );
  // The server's schedule is reported once, and not for each of its jobs.
  if (onCalendar !== null && onCalendar !== context.read<string | null>(...SERVER_SCHEDULE)) {
    checkSchedule(context, [...draft.option, "onCalendar"], onCalendar);
  }
  draft.body.add("OnCalendar", onCalendar === null ? [] : [escapeUnitValue(onCalendar)], "onCalendar");
  draft.body.set("Persistent", persistent === null ? null : persistent ? "yes" : "no", "persistent");
  draft.own = draft.body.has(/^On[A-Z]/);
  if (draft.own && persistent && !draft.body.has(/^OnCalendar$/)) {
    context.invalid([...draft.option, "persistent"], "`persistent` has no effect without `onCalendar`");
  }
  return draft;
}

export function draftSocket(context: Context, key: string): Draft {
  const draft = draftUnit(context, "socket", key);
  const addresses = context.read<(string | number)[]>(...draft.option, "listen").map(String);
  for (const address of addresses) {
    const port = /^(?:\S+:)?(\d+)$/.exec(address)?.[1];
    if (/^[/@]/.test(address) || (Number(port) >= 1 && Number(port) <= 65535)) continue;
    const message = `${draft.name} cannot listen on ${JSON.stringify(address)}`;
    context.invalid([...draft.option, "listen"], message, 'give a port, "ADDRESS:PORT" or an absolute path');
  }
  draft.body.add("ListenStream", addresses.map(escapeUnitValue), "listen");
  draft.own = draft.body.has(/^Listen/);
  return draft;
}
