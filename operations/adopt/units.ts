// Which units are enabled, disabled or masked. Their files are among those of /etc.
import { basename } from "node:path/posix";
import { rowsOf } from "../../applier/plan/output.ts";
import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import { printKey } from "../../lang/print.ts";
import { listEtc, packagedPaths } from "./etc-listing.ts";
import type { LeaveOut } from "./left-out.ts";
import { addedPackages } from "./packages.ts";
import { block, linkStatement } from "./print.ts";

const folder = "/etc/systemd/system/";
/** systemd enables these for itself. sshd's follow `ssh`. */
const usual = /^(getty@tty1\.service|(remote-fs|machines)\.target|systemd-pstore\.service|sshd?\.(service|socket))$/;

export function activeUnits(found: Findings): Set<string> {
  return new Set(rowsOf(found("active units"), " ").map(([name = ""]) => name));
}

/** The unit's entry under `systemd`, for the kinds that have one. */
export function optionOf(unit: string): string | undefined {
  const [, name, kind] = /^(.+)\.(service|timer|socket)$/.exec(unit) ?? [];
  return name && `systemd.${kind}s.${printKey(name)}`;
}

export function describeUnits(found: Findings, leaveOut: LeaveOut): string[] {
  const states = new Map(rowsOf(found("unit files"), / +/).map(([name = "", state]) => [name, state]));
  const active = activeUnits(found);
  const byPackages = new Set(linesOf(found("enabled by packages")));
  const maskedByPackages = new Set(linesOf(found("masked by packages")));
  const added = new Set(addedPackages(found));
  const ofAdded = new Set([...packagedPaths(found)].flatMap(([path, name]) => (added.has(name) ? basename(path) : [])));

  const links = listEtc(found).filter(
    ({ path, type, origin }) => type === "link" && origin === "own" && path.startsWith(folder),
  );
  const enabled = new Set<string>();
  const others = links.filter(({ path, target }) => {
    const [unit, place] = [basename(path), path.slice(folder.length)];
    if (target === "/dev/null") return !maskedByPackages.has(place);
    const isWanted = /\.(wants|requires)\//.test(place);
    const startsAdded = place.includes(".target.wants/") && ofAdded.has(unit);
    if (usual.test(unit) || (byPackages.has(place) && !startsAdded)) return false;
    // An alias comes with enabling its unit.
    if (!isWanted) return unit === basename(target) || !optionOf(unit) || states.get(basename(target)) !== "enabled";
    const hasOption = optionOf(unit) && (states.get(unit) === "enabled" || /@.+\.service$/.test(unit));
    if (hasOption) enabled.add(unit);
    return !hasOption && !byPackages.has(place);
  });

  const disabled = [...new Set([...byPackages].map((place) => basename(place)))].filter((unit) => {
    if (states.get(unit) !== "disabled" || usual.test(unit)) return false;
    if (active.has(unit)) leaveOut("unit", unit, "it is disabled but running, and `enable = false` would stop it");
    else if (!optionOf(unit))
      leaveOut("unit", unit, "it is disabled, which only a service, timer or socket can be declared as");
    return optionOf(unit) && !active.has(unit);
  });
  return [
    ...[...enabled]
      .sort()
      .map((unit) => block(optionOf(unit) ?? "", ["enable = true", !active.has(unit) && "startOnApply = false"])),
    ...disabled.sort().map((unit) => `${optionOf(unit)}.enable = false`),
    ...others.map((link) => linkStatement(link) + (link.target === "/dev/null" ? " # Masked." : "")),
  ];
}
