import { formatSize } from "../../generators/storage/sizes.ts";
import type { Divergence } from "./choose.ts";
import type { Version } from "./history.ts";
import type { Restoration } from "./restoration.ts";

export function ageOf({ creation }: Version): number {
  return Math.max(0, Math.round(Date.now() / 1000 - creation));
}

export function describeVersion(version: Version): string {
  const age = ageOf(version);
  const span =
    age < 7200
      ? `${Math.floor(age / 60)} min`
      : age < 172_800
        ? `${Math.floor(age / 3600)} h`
        : `${Math.floor(age / 86_400)} d`;
  return `@${version.name}  ${span} old, ${formatSize(version.bytes)}`;
}

export function describeRestoration({
  dataset,
  replica,
  snapshot,
  aside,
  beside,
  converts,
  key,
}: Restoration): string[] {
  return [
    `restore ${dataset} from ${replica.server}: ${describeVersion(snapshot)}`,
    ...(beside ? [`  as ${beside}, beside the present one`] : []),
    ...(aside ? [`  what uses it is stopped meanwhile, and what it holds now is kept as ${aside}`] : []),
    ...(converts
      ? [
          `  the replica is ${key === "none" ? "encrypted, and the dataset will not be" : "plain, and the dataset will be encrypted"}`,
        ]
      : []),
  ];
}

export function describeDivergence({ replica, base }: Divergence): string {
  const next = base ? `goes on from @${base.name}` : "starts again with a full copy";
  const { children } = replica.history;
  const along = !base && children.length > 0 ? `; so do ${children.join(" and ")}` : "";
  return `  ${replica.server}:${replica.name} has diverged: it is kept under .set-aside, and its backup ${next}${along}`;
}
