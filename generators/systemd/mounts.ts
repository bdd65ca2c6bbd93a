// Mounts and swaps: the units that are named after a path.
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import type { Context } from "../context.ts";
import { pathFault } from "../paths/form.ts";
import { type Draft, draftUnit } from "./draft.ts";

export function draftMount(context: Context, key: string): Draft {
  const mountpoint = context.read<string>("systemd", "mounts", key, "where");
  const draft = draftForPath(context, "mount", key, mountpoint);
  const { what, type } = context.read<{ what: string; type: string | null }>(...draft.option);
  if (what.trim() === "") context.invalid([...draft.option, "what"], `there is nothing to mount at ${mountpoint}`);
  draft.body.setText("What", deviceOf(what), "what");
  draft.body.setText("Where", mountpoint, mountpoint === key ? "what" : "where");
  draft.body.setText("Type", type, "type");
  return withOptions(context, draft);
}

export function draftSwap(context: Context, device: string): Draft {
  const draft = draftForPath(context, "swap", device, device);
  draft.body.setText("What", device, "options");
  return withOptions(context, draft);
}

function draftForPath(context: Context, kind: "mount" | "swap", key: string, path: string): Draft {
  const draft = draftUnit(context, kind, key, escapeUnitPath(path));
  const option = path === key ? draft.option : [...draft.option, "where"];
  const fault = pathFault(path);
  if (fault) context.invalid(option, fault.message, fault.help);
  else if (path.trim() !== path) context.invalid(option, "systemd drops the space at the end of this path");
  return draft;
}

function withOptions(context: Context, draft: Draft): Draft {
  const options = context.read<string[]>(...draft.option, "options");
  draft.body.setText("Options", options.length === 0 ? null : options.join(","), "options");
  return draft;
}

/** systemd waits for a device only if it is named by path, and not as in fstab. */
function deviceOf(what: string): string {
  const [, tag, value] = /^(UUID|LABEL|PARTUUID|PARTLABEL)=([\w.-]+)$/.exec(what) ?? [];
  return tag === undefined ? what : `/dev/disk/by-${tag.toLowerCase()}/${value}`;
}
