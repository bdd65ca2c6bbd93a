import {
  chmodSync,
  closeSync,
  constants,
  copyFileSync,
  existsSync,
  fchmodSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  renameSync,
  rmdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { bytesOf } from "../../applier/resources/paths/content.ts";
import { originOf } from "../../generators/paths/large-content.ts";
import { renderSfdisk } from "../../generators/storage/sfdisk.ts";
import type { System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";

const outputs = ["system.json", "root", "partitions"];

/**
 * The builds of one run. Each is written as soon as its host is compiled, so that a fleet need not fit in memory,
 * but into a hidden folder, so that a run that fails leaves the earlier builds as they were.
 */
export class Builds {
  private staging: string | undefined = undefined;
  private madeOut = false;

  constructor(private readonly out: string) {}

  stage(system: System): void {
    checkReplaceable(join(this.out, system.host.stem));
    writeBuild(system, join(this.stagingFolder(), system.host.stem));
  }

  /** Puts a staged build in place of the earlier one, and gives its folder. */
  publish(stem: string): string {
    const [staged, directory] = [join(this.stagingFolder(), stem), join(this.out, stem)];
    if (!existsSync(directory)) renameSync(staged, directory);
    else {
      // The folder itself stays, since a shell or a viewer may have it open.
      for (const name of outputs) {
        if (name !== "system.json") rmSync(join(directory, name), { recursive: true, force: true });
        if (existsSync(join(staged, name))) renameSync(join(staged, name), join(directory, name));
      }
    }
    return directory;
  }

  /** Removes whatever has not been published. */
  close(): void {
    if (this.staging) rmSync(this.staging, { recursive: true, force: true });
    if (this.madeOut && readdirSync(this.out).length === 0) rmdirSync(this.out);
  }

  private stagingFolder(): string {
    if (!this.staging) {
      this.madeOut = mkdirSync(this.out, { recursive: true }) !== undefined;
      this.staging = mkdtempSync(join(this.out, ".building-"));
    }
    return this.staging;
  }
}

function checkReplaceable(directory: string): void {
  const entries = existsSync(directory) ? readdirSync(directory) : [];
  if (entries.length > 0 && (!entries.includes("system.json") || entries.some((name) => !outputs.includes(name)))) {
    throw new Failure(`${directory} holds something other than an earlier build`, "choose another --out");
  }
}

/** Writes what a host compiles to, into a new folder. A secret file is only in system.json, by reference. */
function writeBuild(system: System, directory: string): void {
  const made = new Set([""]);
  const makeFolder = (path: string): void => {
    if (made.has(path)) return;
    mkdirSync(directory + withParent(path), { recursive: true });
    made.add(path);
  };
  const withParent = (path: string): string => {
    makeFolder(path.slice(0, path.lastIndexOf("/")));
    return path;
  };
  mkdirSync(directory);
  writeFileSync(`${directory}/system.json`, `${JSON.stringify(system, null, 2)}\n`);
  makeFolder("/root");
  for (const disk of system.disks.filter(({ partitions }) => partitions.length > 0)) {
    writeFileSync(directory + withParent(`/partitions/${disk.name}.sfdisk`), renderSfdisk(disk));
  }
  for (const file of system.files) {
    const origin = "sha256" in file.content ? originOf(file.content) : bytesOf(file);
    if (!origin) continue;
    // The tree belongs to whoever builds it, so it must not hold a set-id program.
    const [place, mode] = [directory + withParent(`/root${file.path}`), Number.parseInt(file.mode, 8) & 0o777];
    if (typeof origin === "string") {
      copyFileSync(origin, place, constants.COPYFILE_FICLONE);
      chmodSync(place, mode);
    } else writeWithMode(place, origin, mode);
  }
  for (const { path, mode } of system.directories) {
    makeFolder(`/root${path}`);
    chmodSync(`${directory}/root${path}`, Number.parseInt(mode, 8) | 0o700);
  }
  for (const { path, target } of system.links) symlinkSync(target, directory + withParent(`/root${path}`));
}

function writeWithMode(path: string, bytes: Buffer, mode: number): void {
  const descriptor = openSync(path, "w");
  try {
    writeFileSync(descriptor, bytes);
    fchmodSync(descriptor, mode);
  } finally {
    closeSync(descriptor);
  }
}
