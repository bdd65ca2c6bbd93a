import { Failure } from "../../target/failure.ts";
import type { DiskSurvey } from "./survey.ts";

function lookOf({ facts, contents }: DiskSurvey): string {
  const parts = contents.map(({ size, signatures }) => {
    const marks = new Set(signatures.map(({ type, uuid }) => `${type} ${uuid}`));
    return JSON.stringify([size, [...marks].sort()]);
  });
  return JSON.stringify([facts?.size, facts?.table, parts.sort()]);
}

function isSame(before: DiskSurvey, now: DiskSurvey): boolean {
  // Without udev, a system knows no serial for some disks.
  const [was, is] = [before.facts?.serial, now.facts?.serial];
  return before.disk.name === now.disk.name && (!was || !is || was === is) && lookOf(before) === lookOf(now);
}

/** Names can differ between two kernels, so a disk is wiped only if it still looks like the one that the user saw. */
export function requireSameDisks(confirmed: readonly DiskSurvey[], now: readonly DiskSurvey[]): void {
  const other = now.find((each) => !confirmed.some((before) => isSame(before, each)));
  if (!other) return;
  throw new Failure(
    `in the installer, ${other.disk.device} is not the disk that was listed, and no disk has changed`,
    "a name such as /dev/sda can move to another disk; declare the one under /dev/disk/by-id, and install again",
  );
}
