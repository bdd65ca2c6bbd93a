import { basename } from "node:path/posix";
import { rowsOf } from "../../applier/plan/output.ts";
import type { Findings } from "../../applier/resources/findings/findings.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import { listEtc } from "./etc-listing.ts";
import type { LeaveOut } from "./left-out.ts";
import { scalar } from "./print.ts";

export function describeZone(found: Findings): string[] {
  const zone = found("zone")
    .trim()
    .replace(/.*zoneinfo\/(posix\/)?/, "");
  return zone === "" ? [] : [`time.zone = ${stringLiteral(zone)}`];
}

interface Setting {
  name: string;
  value: string;
  isKnown: boolean;
  /** From a file that the administrator wrote or edited. */
  isOwn: boolean;
}

/** As sysctl.d(5) has it: files count in the order of their names, and one in /etc hides a package's of the same name. */
function settingsInOrder(found: Findings): Setting[] {
  const edited = new Set(listEtc(found).flatMap(({ path, origin }) => (origin === "stock" ? [] : path)));
  const files = new Map<string, Setting[]>();
  const seen = new Set<string>();
  let [settings, isOwn]: [Setting[], boolean] = [[], false];
  for (const [mark, name = "", ...rest] of rowsOf(found("sysctl"), "\t")) {
    const value = rest.join(" ");
    if (mark !== "file") settings.push({ name, value, isKnown: mark === "known", isOwn });
    else {
      [settings, isOwn] = [[], edited.has(value) || (edited.has(name) && !value.startsWith("/etc/"))];
      // Debian 12 links /etc/sysctl.conf in. Without that, `sysctl --system` reads it last.
      if (name !== "/etc/sysctl.conf") files.set(basename(name), settings);
      else if (!seen.has(value)) files.set("\uFFFF", settings);
      seen.add(value);
    }
  }
  return [...files].sort(([a], [b]) => (a < b ? -1 : 1)).flatMap(([, each]) => each);
}

export function describeSysctl(found: Findings, leaveOut: LeaveOut): string[] {
  const dotted = (name: string): string =>
    /^[^.]*\//.test(name) ? name.replace(/[./]/g, (mark) => (mark === "." ? "/" : ".")) : name;
  const all = settingsInOrder(found).map((setting) => ({ ...setting, name: dotted(setting.name) }));
  const winners = new Map(all.map((setting) => [setting.name, setting]));
  return [...winners.values()].flatMap(({ name, value, isKnown, isOwn }) => {
    if (!isOwn) {
      if (all.some((other) => other.name === name && other.isOwn))
        leaveOut("sysctl", name, "a package's file overrides it");
    } else if (!isKnown) leaveOut("sysctl", name, "the running kernel has no parameter of that name");
    else if (/secret|_key$/.test(name)) leaveOut("sysctl", name, "it is a secret");
    else return `sysctl.${stringLiteral(name)} = ${scalar(value)}`;
    return [];
  });
}
