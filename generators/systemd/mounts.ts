// Mounts and swaps: the units that are named after a path.
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import type { Context } from "../context.ts";
import { pathFault } from "../paths/form.ts";
import { type UnitSpec, unitSpec } from "./unit-spec.ts";

export function mountSpec(context: Context, key: string): UnitSpec {
  const options = context.read("systemd", "mounts", key);
  const { what, where: mountpoint, type } = options;
  const spec = unitSpec(context, "mount", key, { ...options, restartOnChange: false }, escapeUnitPath(mountpoint));
  checkPath(context, mountpoint === key ? spec.option : [...spec.option, "where"], mountpoint);
  if (what.trim() === "") context.invalid([...spec.option, "what"], `there is nothing to mount at ${mountpoint}`);
  spec.body.setText("What", deviceOf(what), "what");
  spec.body.setText("Where", mountpoint, mountpoint === key ? "what" : "where");
  spec.body.setText("Type", type, "type");
  return withOptions(spec, options.options);
}

export function swapSpec(context: Context, device: string): UnitSpec {
  const options = context.read("systemd", "swaps", device);
  const spec = unitSpec(context, "swap", device, { ...options, restartOnChange: false }, escapeUnitPath(device));
  checkPath(context, spec.option, device);
  spec.body.setText("What", device, "options");
  return withOptions(spec, options.options);
}

function checkPath(context: Context, option: string[], path: string): void {
  const fault = pathFault(path);
  if (fault) context.invalid(option, fault.message, fault.help);
  else if (path.trim() !== path) context.invalid(option, "systemd drops the space at the end of this path");
}

function withOptions(spec: UnitSpec, options: string[]): UnitSpec {
  spec.body.setText("Options", options.length === 0 ? null : options.join(","), "options");
  return spec;
}

/** systemd waits for a device only if it is named by path, and not as in fstab. */
function deviceOf(what: string): string {
  const [, tag, value] = /^(UUID|LABEL|PARTUUID|PARTLABEL)=([\w.-]+)$/.exec(what) ?? [];
  return tag === undefined ? what : `/dev/disk/by-${tag.toLowerCase()}/${value}`;
}
