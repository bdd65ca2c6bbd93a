// A service waits for the datasets and file systems that it names. ZFS has no mount units to depend on, so the service
// is skipped while one is not mounted, and is started by the mount.
import { escapeUnitPath } from "../../compiler/escape/unit-name.ts";
import { escapeUnitValue } from "../../compiler/escape/unit-value.ts";
import type { Context } from "../context.ts";
import { type Entry, fileEntry, linkEntry } from "../paths/entry.ts";
import type { Unit } from "../system/index.ts";
import { renderSections } from "./section.ts";
import type { UnitSpec } from "./unit-spec.ts";

const UNITS = "/etc/systemd/system";

/** Whether the text has the place, or a path beneath it, as a word or as part of one such as `--data=/srv/a`. */
function names(text: string, place: string): boolean {
  return text
    .split(place)
    .some(
      (before, i, parts) =>
        i < parts.length - 1 && /[\s"'=:,<>(][-+!]*$/.test(before) && /^([\s"'/:,;)]|$)/.test(parts[i + 1] ?? ""),
    );
}

export function usedMountEntries(context: Context, specs: readonly UnitSpec[], units: readonly Unit[]): Entry[] {
  const places = context.read("storage", "dataMountpoints");
  if (places.length === 0) return [];
  return specs.flatMap(({ name, kind, option, own, unit, body }, i) => {
    if (
      kind !== "service" ||
      name.startsWith("hostc-") ||
      !context.read("systemd", "services", option[2], "waitForMounts")
    )
      return [];
    const text = renderSections([unit, body]).replace(/^(Description|InaccessiblePaths)=.*/gm, "");
    const used = places.filter((place) => names(text, escapeUnitValue(place)));
    if (used.length === 0) return [];
    const conditions = used.map((place) => `ConditionPathIsMountPoint=${escapeUnitValue(place)}\n`).join("");
    const target = own ? `${UNITS}/${name}` : `/usr/lib/systemd/system/${name}`;
    return [
      fileEntry(option, `${UNITS}/${name}.d/40-hostc-mounts.conf`, { text: `[Unit]\n${conditions}` }),
      ...(units[i]?.state === "active" ? used : []).map((place) =>
        linkEntry(option, `${UNITS}/${escapeUnitPath(place)}.mount.wants/${name}`, target),
      ),
    ];
  });
}
