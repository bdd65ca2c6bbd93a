import { rowsOf } from "../plan/resource.ts";
import type { Findings } from "./findings.ts";
import { listOf } from "./spell.ts";

const basePriorities = new Set(["required", "important", "standard"]);

/** What an installer marks as wanted, and what is tied to one kernel or one release. */
const fromInstaller =
  /^(lib.*\d|linux-(image|headers|kbuild)-|grub|shim-|firmware-|task-|gcc-\d+-base$)|-microcode$|^(installation-report|laptop-detect|discover|console-setup|keyboard-configuration|initramfs-tools|usr-is-merged)$/;

export function describePackages(found: Findings): string[] {
  const chosen = new Set(found("manual").split("\n"));
  const names = rowsOf(found("packages"), "\t").flatMap(([name = "", priority = "", essential, status]) =>
    chosen.has(name) && status === "installed" && essential !== "yes" && !basePriorities.has(priority) ? name : [],
  );
  const own = [...new Set(names)].filter((name) => !fromInstaller.test(name));
  return own.length > 0 ? [`packages = ${listOf(own)}`] : [];
}
