import type { Context } from "../context.ts";
import { type Entry, fileEntry, linkEntry, noTriggers } from "../paths/entry.ts";
import type { Unit } from "../system/index.ts";
import { checkServerSchedule, draftSocket, draftTimer } from "./activators.ts";
import type { Draft } from "./draft.ts";
import { dropInEntries } from "./drop-ins.ts";
import { draftMount, draftSwap } from "./mounts.ts";
import { isTemplate, isUnitName, templateOf } from "./names.ts";
import { renderSections } from "./section.ts";
import { draftService } from "./service.ts";
import { checkStarted, type Drafts, definitionOf, restartsOnChange, timedServices, unitState } from "./state.ts";
import { usedMountEntries } from "./used-mounts.ts";

const UNITS = "/etc/systemd/system";
const PACKAGED_UNITS = "/usr/lib/systemd/system";

const DRAFTERS = {
  mounts: draftMount,
  swaps: draftSwap,
  sockets: draftSocket,
  services: draftService,
  timers: draftTimer,
};

/** The units' states, and the files and links that define them. */
export function generateUnits(context: Context): { units: Unit[]; entries: Entry[] } {
  checkServerSchedule(context);
  const all = Object.entries(DRAFTERS)
    .flatMap(([map, draft]) => context.keys("systemd", map).map((key) => draft(context, key)))
    .filter((draft) => isUnitName(draft.name))
    .map((draft) => withoutDefaultLinks(context, draft));
  const drafts = new Map(all.map((draft) => [draft.name, draft]));
  for (const { name, option } of all) {
    // Only mounts can share a name, through `where`.
    const last = drafts.get(name)?.option ?? option;
    if (last !== option)
      context.invalid([option, last], `two mounts have the same mountpoint, and would both be ${name}`);
  }
  for (const draft of all) checkStarted(context, draft, drafts);
  const timed = timedServices(drafts);
  const leftAlone = new Set(all.filter((draft) => !restartsOnChange(draft, drafts, timed)).map(({ name }) => name));
  const entries = [...drafts.values()].flatMap((draft) => [
    ...unitFiles(draft, toRestart(draft, all, leftAlone)),
    ...installLinks(context, draft, drafts),
  ]);
  const units = all.map((draft) => unitState(context, draft, drafts));
  return {
    units,
    entries: [...entries, ...usedMountEntries(context, all, units), ...dropInEntries(context, leftAlone)],
  };
}

/** A packaged timer or socket has an [Install] section of its own; an instance may be of one of hostc's templates. */
function withoutDefaultLinks(context: Context, draft: Draft): Draft {
  const usesDefault = (draft.own && !isTemplate(draft.name)) || templateOf(draft.name) !== draft.name;
  return usesDefault || context.host.isSet([...draft.option, "wantedBy"]) ? draft : { ...draft, wantedBy: [] };
}

/** The unit itself, or the declared instances of a template. */
function toRestart(draft: Draft, all: Draft[], leftAlone: Set<string>): string[] {
  const instances = () => all.filter(({ name }) => draft.restartOnChange && templateOf(name) === draft.name);
  return (isTemplate(draft.name) ? instances() : [draft])
    .map(({ name }) => name)
    .filter((name) => !leftAlone.has(name));
}

function unitFiles(draft: Draft, restart: string[]): Entry[] {
  const { name, option, environmentFile } = draft;
  const triggers = { ...noTriggers(), restart };
  const text = renderSections([draft.unit, draft.body]);
  const path = draft.own ? `${UNITS}/${name}` : `${UNITS}/${name}.d/50-hostc.conf`;
  const files = text === "" ? [] : [fileEntry(option, path, { text }, { triggers })];
  if (!environmentFile) return files;
  return [...files, fileEntry(option, environmentFile.path, environmentFile.content, { mode: "0600", triggers })];
}

/** The links that `systemctl enable` would make, which need no running systemd. */
function installLinks(context: Context, draft: Draft, drafts: Drafts): Entry[] {
  const { name, option } = draft;
  const folders = [...draft.wantedBy.map((by) => `${by}.wants`), ...draft.requiredBy.map((by) => `${by}.requires`)];
  if (isTemplate(name) && folders.some((folder) => !folder.includes("@."))) {
    const help = `declare an instance, such as ${name.replace(/@.*/, "@main")}, and set \`wantedBy\` there`;
    context.invalid(option, `${name} is a template, which cannot be started`, help);
  }
  const definition = definitionOf(draft, drafts);
  const target = definition ? `${UNITS}/${definition.name}` : `${PACKAGED_UNITS}/${templateOf(name)}`;
  return draft.enable ? folders.map((folder) => linkEntry(option, `${UNITS}/${folder}/${name}`, target)) : [];
}
