// Mounts and swaps: the units that are named after a path.
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import type { Context } from "../context.ts";
import { pathFault } from "../paths/form.ts";
import { type UnitSpec, unitSpec } from "./unit-spec.ts";

export function mountSpec(context: Context, key: string): UnitSpec {
  const mountpoint = context.read<string>("systemd", "mounts", key, "where");
  const spec = specForPath(context, "mount", key, mountpoint);
  const { what, type } = context.read<{ what: string; type: string | null }>(...spec.option);
  if (what.trim() === "") context.invalid([...spec.option, "what"], `there is nothing to mount at ${mountpoint}`);
  spec.body.setText("What", deviceOf(what), "what");
  spec.body.setText("Where", mountpoint, mountpoint === key ? "what" : "where");
  spec.body.setText("Type", type, "type");
  return withOptions(context, spec);
}

export function swapSpec(context: Context, device: string): UnitSpec {
  const spec = specForPath(context, "swap", device, device);
  spec.body.setText("What", device, "options");
  return withOptions(context, spec);
}

function specForPath(context: Context, kind: "mount" | "swap", key: string, path: string): UnitSpec {
  const spec = unitSpec(context, kind, key, escapeUnitPath(path));
  const option = path === key ? spec.option : [...spec.option, "where"];
  const fault = pathFault(path);
  if (fault) context.invalid(option, fault.message, fault.help);
  else if (path.trim() !== path) context.invalid(option, "systemd drops the space at the end of this path");
  return spec;
}

function withOptions(context: Context, spec: UnitSpec): UnitSpec {
  const options = context.read<string[]>(...spec.option, "options");
  spec.body.setText("Options", options.length === 0 ? null : options.join(","), "options");
  return spec;
}

/** systemd waits for a device only if it is named by path, and not as in fstab. */
function deviceOf(what: string): string {
  const [, tag, value] = /^(UUID|LABEL|PARTUUID|PARTLABEL)=([\w.-]+)$/.exec(what) ?? [];
  return tag === undefined ? what : `/dev/disk/by-${tag.toLowerCase()}/${value}`;
}
