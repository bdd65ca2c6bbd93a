// Timers and sockets: the units that start a service.
import type { Context } from "../context.ts";
import { escapeUnitValue } from "../escape/unit-value.ts";
import { type Draft, draftUnit } from "./draft.ts";

export function draftTimer(context: Context, key: string): Draft {
  const draft = draftUnit(context, "timer", key);
  const { onCalendar, persistent } = context.read<{ onCalendar: string | null; persistent: boolean | null }>(
    ...draft.option,
  );
  if (onCalendar?.trim() === "" || /^(\S+ +){4}[\d*/,-]+$/.test(onCalendar ?? "")) {
    const help = 'write it as in systemd.time(7), not as for cron: "daily", "Mon 03:00" or "*:0/15"';
    context.invalid([...draft.option, "onCalendar"], `the schedule of ${draft.name} is not a calendar event`, help);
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
