import { chmodSync, existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { renderSfdisk } from "../generators/storage/sfdisk.ts";
import type { System } from "../generators/system/index.ts";
import { Failure } from "./failure.ts";
import { bytesOf } from "./resources/paths/content.ts";

const outputs = ["system.json", "root", "partitions"];

function clear(directory: string): void {
  const entries = existsSync(directory) ? readdirSync(directory) : [];
  if (entries.length > 0 && (!entries.includes("system.json") || entries.some((name) => !outputs.includes(name)))) {
    throw new Failure(`${directory} holds something other than an earlier build`, "choose another --out");
  }
  for (const name of entries) if (name !== "system.json") rmSync(join(directory, name), { recursive: true });
}

/** Writes what a host compiles to, in place of an earlier build. A secret file is only in system.json, by reference. */
export function writeBuild(system: System, directory: string): void {
  clear(directory);
  const made = new Set<string>();
  const inFolder = (folder: string, path: string): string => {
    const place = join(directory, folder, path);
    if (!made.has(dirname(place))) mkdirSync(dirname(place), { recursive: true });
    made.add(dirname(place));
    return place;
  };
  writeFileSync(inFolder(".", "system.json"), `${JSON.stringify(system, null, 2)}\n`);
  mkdirSync(join(directory, "root"));
  for (const disk of system.disks.filter(({ partitions }) => partitions.length > 0)) {
    writeFileSync(inFolder("partitions", `${disk.name}.sfdisk`), renderSfdisk(disk));
  }
  for (const file of system.files) {
    const bytes = bytesOf(file);
    if (!bytes) continue;
    const place = inFolder("root", file.path);
    writeFileSync(place, bytes);
    // The tree belongs to whoever builds it, so it must not hold a set-id program.
    chmodSync(place, Number.parseInt(file.mode, 8) & 0o777);
  }
  for (const { path, mode } of system.directories) {
    const place = join(directory, "root", path);
    mkdirSync(place, { recursive: true });
    chmodSync(place, Number.parseInt(mode, 8) | 0o700);
  }
  for (const { path, target } of system.links) symlinkSync(target, inFolder("root", path));
}
