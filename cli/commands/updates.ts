import { count } from "../../operations/plan-report.ts";
import { type HostUpdates, listUpdates, type UpdatesOptions } from "../../operations/updates/updates.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import { table } from "../table.ts";

function isPending({ packages, images, rebootNeeded }: HostUpdates): boolean {
  return packages.length + images.length > 0 || rebootNeeded;
}

function show(name: string, updates: HostUpdates): string {
  const { packages, keptBack, images, rebootNeeded, rebootReasons } = updates;
  const fixes = packages.filter(({ security }) => security).length;
  const summary = [
    packages.length > 0 && `${count(packages.length, "package")}${fixes > 0 ? ` (${fixes} with security fixes)` : ""}`,
    images.length > 0 && count(images.length, "image"),
    keptBack.length > 0 && `${keptBack.length} kept back`,
    rebootNeeded && "a reboot is due",
  ].filter(Boolean);
  const short = (digest: string | null): string => digest?.slice("sha256:".length, 19) ?? "(new)";
  const rows = [
    ...[...packages, ...keptBack].map((each) => {
      const marks = [each.security && "security", keptBack.includes(each) && "kept back"].filter(Boolean);
      return ["", each.name, each.from ?? "(new)", "→", each.to, marks.join(", ")];
    }),
    ...images.map((each) => ["", each.name, short(each.from), "→", short(each.to), ""]),
  ];
  return [
    `${name}: ${summary.join(", ") || "up to date"}`,
    table(rows),
    ...rebootReasons.map((each) => `  reboot: ${each}`),
  ]
    .filter(Boolean)
    .join("\n");
}

export async function updates(
  paths: string[],
  options: UpdatesOptions & { detailedExitcode?: boolean },
  output: Output,
): Promise<number> {
  const hosts = await listUpdates(paths, options, new TerminalFrontend(output));
  output.record({ hosts });
  const found = [...hosts].flatMap(([name, each]) => ("error" in each ? [] : [[name, each] as const]));
  for (const [name, each] of found) output.print(harmless(show(name, each)));
  if (found.length < hosts.size) return exitStatus.failure;
  return options.detailedExitcode && found.some(([, each]) => isPending(each))
    ? exitStatus.changes
    : exitStatus.success;
}
