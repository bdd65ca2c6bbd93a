import { rowsOf } from "../../applier/plan/output.ts";
import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import type { LeaveOut } from "./left-out.ts";
import { listOf } from "./print.ts";

const basePriorities = new Set(["required", "important", "standard"]);

/** What an installer marks as wanted, and what is tied to one kernel or one release. */
const fromInstaller =
  /^(lib.*\d|linux-(image|headers|kbuild)-|grub|shim-|firmware-|task-|gcc-\d+-base$)|-microcode$|^(installation-report|laptop-detect|discover|console-setup|keyboard-configuration|initramfs-tools|usr-is-merged)$/;

interface Installed {
  name: string;
  isBase: boolean;
  /** Each dependency, as its alternatives. */
  needs: string[][];
  provides: string[];
}

function nameIn(relation: string): string {
  return relation.trim().replace(/[ :].*/, "");
}

/** The base system with all that it depends on, which debootstrap marks as installed by hand too. */
function baseSystem(installed: Installed[]): Set<Installed> {
  const byName = new Map(installed.flatMap((each) => each.provides.map((name) => [name, each] as const)));
  for (const each of installed) byName.set(each.name, each);
  const base = new Set(installed.filter(({ isBase }) => isBase));
  for (const { needs } of base) {
    for (const alternatives of needs) {
      const [first] = alternatives.flatMap((name) => byName.get(name) ?? []);
      if (first) base.add(first);
    }
  }
  return base;
}

/** The installed packages beyond the base system. */
export function addedPackages(found: Findings): string[] {
  const installed = rowsOf(found("packages"), "\t")
    .filter(([, , , status]) => status === "installed")
    .map(([name = "", priority = "", essential, , needs = "", provides = ""]) => ({
      name,
      isBase: essential === "yes" || basePriorities.has(priority),
      needs: needs.split(",").map((each) => each.split("|").map(nameIn).filter(Boolean)),
      provides: provides.split(",").map(nameIn),
    }));
  const base = baseSystem(installed);
  const names = installed.filter((each) => !base.has(each)).map(({ name }) => name);
  return [...new Set(names)].filter((name) => !fromInstaller.test(name));
}

export function describePackages(found: Findings, leaveOut: LeaveOut = () => {}): string[] {
  const chosen = new Set(linesOf(found("manual")));
  const own = addedPackages(found).filter((name) => chosen.has(name));
  for (const name of linesOf(found("manual")).filter((each) =>
    /^(linux-(image|headers)-|grub|firmware-)|-microcode$|:/.test(each),
  ))
    leaveOut("package", name, "it belongs to this machine's hardware, kernel or other architecture");
  return own.length > 0 ? [`packages = ${listOf(own)}`] : [];
}
