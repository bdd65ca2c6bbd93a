// The order of a change. Each phase covers all volumes before the next begins, so that at any moment
// one of the two passphrases opens them all.

import { generationsProgram } from "../../applier/generations/records.ts";
import type { Planner } from "../../applier/plan/planner.ts";
import { changeProperty } from "../../applier/resources/passphrase/encrypted.ts";
import type { PassphraseFacts, Work } from "../../applier/resources/passphrase/facts.ts";
import { costArguments } from "../../applier/resources/storage/luks-keys.ts";
import type { Task } from "../../generators/system/index.ts";
import { lines, type Script, sh } from "../../target/shell/script.ts";

/** What depends on the passphrase of the system disks. */
export interface Dependents {
  /** The task that gives clevis its copy, where that has run. */
  clevis: Task | undefined;
  /** The host has ESPs that hostc fills. */
  publishes: boolean;
}

function keysOf({ thing, old }: Work, planner: Planner): Script {
  return lines([
    sh`new() { ${planner.printSecret(thing.passphrase, `the passphrase of ${thing.name}`)}; }`,
    old !== null && sh`old() { ${"file" in old ? sh`cat ${old.file}` : planner.printSecret(old.text, old.line)}; }`,
  ]);
}

function begin({ thing, opens }: Work): Script {
  if (thing.kind === "LUKS volume")
    return sh`add_passphrase ${thing.volume.device} ${costArguments(thing.volume.formatArgs)}`;
  return lines([
    sh`zfs set ${`${changeProperty}=changing`} ${thing.name}`,
    !opens && sh`change_key ${thing.name} ${thing.keyFile ?? ""}`,
  ]);
}

function store({ thing: { kind, name, keyFile } }: Work): Script | false {
  if (keyFile === null) return false;
  return lines([
    sh`new | replace ${keyFile} 600`,
    kind === "dataset" && sh`discard ${keyFile}.new\nzfs set ${`keylocation=file://${keyFile}`} ${name}`,
  ]);
}

function retire({ thing }: Work): Script | false {
  return thing.kind === "LUKS volume" && sh`remove_passphrases ${thing.volume.device}`;
}

function copyHeader({ thing }: Work): Script | false {
  if (thing.kind === "dataset") return false;
  const { device, headerFile } = thing.volume;
  return headerFile !== undefined && sh`keep_header ${device} ${headerFile}`;
}

function end({ thing }: Work): Script {
  return thing.kind === "dataset"
    ? sh`zfs inherit ${changeProperty} ${thing.name}`
    : sh`end_change ${thing.volume.device}`;
}

export function planChange(
  { work, absent }: PassphraseFacts,
  { clevis, publishes }: Dependents,
  planner: Planner,
): void {
  const phase = (label: string, scriptOf: (work: Work) => Script | false, shown = false): void => {
    for (const each of work) {
      const { kind, name } = each.thing;
      const script = scriptOf(each);
      const details = [each.opens ? "finish the change of its passphrase" : "change its passphrase"];
      const changes = shown ? [{ action: "update", kind, name, details } as const] : [];
      if (script) planner.step("volumes", `${label} ${name}`, lines([keysOf(each, planner), script]), changes);
    }
  };
  const system = work.filter(({ thing }) => thing.system);
  const copyHeaders = (): void => {
    phase("copy the header of", copyHeader);
    if (publishes && system.some(({ thing }) => thing.kind === "LUKS volume"))
      planner.step("volumes", "copy the headers to the ESPs", sh`${generationsProgram} publish`);
  };

  phase("set the new passphrase of", begin, true);
  phase("store the key of", store);
  if (clevis?.input && system.length > 0) {
    const details = ["give it the new passphrase"];
    const script = sh`${planner.printSecret(clevis.input)} | sh -ec ${clevis.run}`;
    planner.change("volumes", { action: "run", kind: "task", name: clevis.name, details }, script);
  }
  phase("remove the old passphrase of", retire);
  // No copy may still take the old passphrase once the change counts as done, and ending it alters the header again.
  copyHeaders();
  phase("end the change of", end);
  copyHeaders();

  for (const { kind, name } of absent)
    planner.defer(kind, name, "is not there, and keeps whatever passphrase it has; run this again once it is");
  for (const { thing, opens, extraKey } of work) {
    const { kind, name } = thing;
    if (extraKey !== undefined) {
      const reason = `is opened with its extra key ${extraKey}, so the slot of the old passphrase is unknown, and stays; \`cryptsetup luksKillSlot\` removes one`;
      planner.note(kind, name, reason);
    }
    if (kind === "dataset" && !opens)
      planner.note(kind, name, "a raw replica keeps the old passphrase until it receives a snapshot from after this");
  }
}
