// A new version may change an app's data so that the old one cannot read it. So the data gets a snapshot first, and a
// run that is undone brings back both. data.sh has what happens on the host.
import * as z from "zod";
import { asset } from "../../../target/assets.ts";
import { lines, Script, sh } from "../../../target/shell/script.ts";
import { defineKind } from "../../plan/kind.ts";
import type { Change } from "../../plan/plan.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";
import { App, type AppFacts, library, probeApp, type Version, versionOf } from "./facts.ts";

const Stored = z.object({
  directory: z.string().nullable(),
  /** Those of its last versions, oldest first. */
  images: z.array(z.array(z.string())),
});
type Stored = z.infer<typeof Stored>;

/** How many earlier versions keep their snapshot and their images. */
const keptVersions = 3;

interface Subject {
  name: string;
  app: App;
  facts: AppFacts;
  version: Version;
}

/** Answers with the images to remember. */
function planImages(
  name: string,
  { images }: App,
  before: string[][],
  used: Set<string>,
  planner: Planner,
): string[][] {
  if (images.join() === (before.at(-1)?.join() ?? "")) return before;
  if (images.length > 0)
    planner.step("package-tasks", `pull ${images.join(", ")}`, sh`/usr/libexec/hostc/container pull ${images}`);
  const all = [...before.filter((each) => each.join() !== images.join()), images];
  const kept = all.slice(-keptVersions - 1);
  const old = all.flat().filter((image) => !used.has(image) && !kept.flat().includes(image));
  if (old.length > 0)
    planner.step("tidy", `delete the old images of ${name}`, sh`podman image rm --ignore ${old} || :`);
  return kept;
}

/** The snapshot that `rollback --data` returns to. */
function snapshotFor({ name, facts, version }: Subject, planner: Planner): string | undefined {
  const snapshot = facts.snapshots.findLast((each) => each.version === version.id)?.name.replace(/.*@/, "");
  const reason = !facts.isCovered
    ? "its data is not on ZFS, so there is no snapshot to return to"
    : facts.last?.id === version.id && !facts.isTorn
      ? "has the same version in that generation, so its data needs no rollback"
      : snapshot === undefined && `there is no snapshot of its data under ${version.label}`;
  if (reason) planner.refuse("app", name, reason);
  return snapshot;
}

function describe({ facts: { last, isCovered }, version }: Subject, returnsTo: string | undefined): string[] {
  if (!last) return [version.label, ...(isCovered ? [] : ["its data is not on ZFS, so no rollback covers it"])];
  const data =
    returnsTo !== undefined
      ? `its data goes back to the snapshot ${returnsTo}, and today's is set aside`
      : isCovered
        ? "it stops for a snapshot of its data, which comes back if this run is undone"
        : "its data is not on ZFS, so no rollback covers it: what this version does to it stays";
  return [`${last.label} → ${version.label}`, data];
}

function planVersion(subject: Subject, { restoresApps = [], verifying }: Situation, planner: Planner): void {
  const { name, app, facts, version } = subject;
  const { directory, places, units } = app;
  const returnsTo = restoresApps.includes(name) && !verifying ? snapshotFor(subject, planner) : undefined;
  if (facts.isTorn && returnsTo === undefined) {
    const fix = `\`hostc rollback --data ${name}\` finishes that; to go on with the data as it is, delete ${directory}/restoring`;
    planner.note("app", name, `putting its data back was cut short, so it cannot start; ${fix}`);
  }
  if (facts.last?.id === version.id && returnsTo === undefined) return;

  const set = sh`app=${name} app_directory=${directory} app_units=${units.join(" ")}`;
  const script = lines([
    set,
    planner.trigger((facts.isCovered ? units : units.slice(0, 1)).map((unit) => ["restart", unit] as const)),
    facts.isCovered && sh`snapshot_app ${places}`,
    returnsTo !== undefined && sh`restore_app ${returnsTo} "$app_snapshot:set-aside" ${places}`,
    sh`printf '%s\\t%s\\n' ${version.id} ${version.label} | replace ${`${directory}/version`} 644`,
    returnsTo !== undefined && sh`outdate_aside ${places}`,
  ]);
  const inWayBack = (command: Script): Script => sh`(${new Script(asset(library))}\n${set}\n${command} ${places})`;
  const change: Change = {
    action: facts.last ? "update" : "create",
    kind: "app",
    name,
    details: describe(subject, returnsTo),
  };
  planner.change("clear", change, script, {
    paths: [`${directory}/version`],
    before: sh`${inWayBack(sh`undo_app`)} || whole=no`,
    after: lines([
      facts.isCovered
        ? sh`${inWayBack(sh`outdate_aside`)} || trouble ${`take a snapshot of the old data of ${name}`}`
        : sh`:`,
      facts.active.length > 0 && sh`control start -- ${facts.active}`,
    ]),
  });
  if (facts.isCovered)
    planner.step("tidy", `prune the snapshots of ${name}`, sh`${set}\nprune_app ${keptVersions} ${places}`);
}

function requireMovedData(
  { name, app, facts }: Subject,
  before: Stored | undefined,
  { consents }: Situation,
  planner: Planner,
): void {
  const consent = `app:${name}`;
  if (!before?.directory || before.directory === app.directory || facts.last || consents.includes(consent)) return;
  const fix = `stop it and move that directory there, or start afresh with --consent ${consent}`;
  planner.refuse("app", name, `its data is in ${before.directory}, and ${app.directory} has none; ${fix}`, consent);
}

export const apps = defineKind({
  name: "apps",
  wanted: App,
  stored: Stored,
  belongsTo: "generation",
  needs: "running",
  library,

  async probe({ wanted }, probe) {
    const withData = [...wanted].filter(([, { places }]) => places.length > 0);
    return new Map(
      await Promise.all(withData.map(async ([name, app]) => [name, await probeApp(name, app, probe)] as const)),
    );
  },

  plan({ wanted, before }, found, situation, planner) {
    const used = new Set([...wanted.values()].flatMap(({ images }) => images));
    return new Map(
      [...wanted].map(([name, app]): [string, Stored] => {
        const [facts, stored] = [found.get(name), before.get(name)];
        const images = planImages(name, app, stored?.images ?? [], used, planner);
        if (!facts) return [name, { directory: null, images }];
        const subject = { name, app, facts, version: versionOf(app, situation.system) };
        requireMovedData(subject, stored, situation, planner);
        planVersion(subject, situation, planner);
        for (const snapshot of facts.snapshots.filter(({ version }) => version === ""))
          planner.note("app", name, `has data set aside in ${snapshot.name}; \`zfs destroy\` frees its space`);
        return [name, { directory: app.directory, images }];
      }),
    );
  },
});
