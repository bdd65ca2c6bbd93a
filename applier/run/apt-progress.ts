// apt's progress, which `follow_apt` of batch.sh passes on.
import { lines, type Script, sh } from "../../target/shell/script.ts";
import type { Stage } from "../plan/plan.ts";

const aptStages: readonly Stage[] = [
  "new-release",
  "download",
  "upgrade",
  "kept-packages",
  "packages",
  "remove-packages",
];

/** The script of a step, with apt's progress told meanwhile if its stage runs apt. Its exit status stays. */
export function followingApt(stage: Stage, script: Script): Script {
  return aptStages.includes(stage) ? lines([sh`follow_apt`, script, sh`leave_apt $?`]) : script;
}

/** By how apt's own description starts. The first that fits counts. */
const verbs = [
  [/^(Preparing to configure|Configuring|Installed)/, "set up"],
  [/^(Preparing (for removal|to completely remove)|Removing|Removed|Completely remov)/, "remove"],
  [/^(Preparing|Unpacking|Installing)/, "unpack"],
  [/^Running post-installation trigger/, "run the triggers of"],
] as const;

/**
 * Words for a line `@apt FILE STATUS`. FILE is the package that is being downloaded, or `-`, and STATUS is a line of
 * APT::Status-Fd. Undefined for any other line.
 */
export function aptProgressOf(line: string): string | undefined {
  const [, file, type, subject = "", percent, text = ""] =
    /^@apt (\S+) (dl|pm)status:([^:]+)(?::[a-z][a-z0-9-]*)?:(\d+)[.\d]*:(.*)$/.exec(line) ?? [];
  if (type === "dl") {
    const counted = /file \d+ of \d+/.exec(text)?.[0];
    return `download ${file === "-" ? "" : `${file}, `}${counted ? `${counted}, ` : ""}${percent}%`;
  }
  const verb = verbs.find(([start]) => start.test(text))?.[1];
  return verb && `${verb} ${subject}, ${percent}%`;
}
