// The copy of a LUKS header, without which a few damaged sectors lose the whole volume.
import type { Luks } from "../../../generators/system/index.ts";
import { isInstalled } from "../../../target/machine.ts";
import type { Session } from "../../../target/session.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import { generationsProgram } from "../../generations/records.ts";
import type { Subject } from "./subject.ts";

/** Whether the copy is current. */
export function hasHeaderCopy(session: Session, { device, headerFile }: Luks): Promise<boolean> | boolean {
  if (headerFile === undefined) return false;
  return session.test(`compare ${headerFile}`, sh`cmp -s -n 4096 ${device} ${headerFile} || exit 1`);
}

export function headerAdvice({ name, device, headerFile }: Luks): string {
  const copy = headerFile ?? `ESP/luks-headers/${name}`;
  return `try \`cryptsetup luksHeaderRestore ${device} --header-backup-file ${copy}\``;
}

/** Before a volume is made: the copy is all that could still open the one that had its name. */
export function setHeaderAside({ headerFile }: Luks): Script | false {
  return headerFile !== undefined && sh`[ ! -e ${headerFile} ] || mv --backup=numbered ${headerFile} ${headerFile}.old`;
}

/** It follows the volume's other steps, which may change the header. */
export function planHeaderCopy(volume: Luks, isCurrent: boolean, isOpen: boolean, subject: Subject): void {
  const { device, headerFile, system } = volume;
  const { planner, situation, kind, name } = subject;
  const changes = planner.hasChange((change) => change.kind === kind && change.name === name);
  if (headerFile !== undefined) {
    const script = sh`keep_header ${device} ${headerFile}`;
    if (changes) subject.follow(`copy the header of ${name}`, script);
    else if (!isCurrent) subject.change("update", [`copy its header to ${headerFile}`], script);
  } else if (system && changes && isOpen && isInstalled(situation.machine)) {
    planner.step("unit-tasks", `copy the header of ${name}`, sh`${generationsProgram} publish`);
  }
}
