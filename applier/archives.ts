// An archive is unpacked on the controller, and reaches the host as ordinary files.
import { closeSync, mkdirSync, openSync, readdirSync, readSync } from "node:fs";
import { join } from "node:path";
import type { Entry } from "../generators/paths/entry.ts";
import { folderEntries } from "../generators/paths/folder.ts";
import { ancestors, pathFault } from "../generators/paths/form.ts";
import { byKind } from "../generators/paths/index.ts";
import { reservedFault } from "../generators/paths/reserved.ts";
import type { Archive, System } from "../generators/system/index.ts";
import { compare } from "../generators/text.ts";
import { cached } from "../target/cache.ts";
import { download } from "../target/download.ts";
import { Failure } from "../target/failure.ts";
import { type Command, mustExecute } from "../target/process.ts";

function isZip(file: string): boolean {
  const [start, descriptor] = [Buffer.alloc(4), openSync(file, "r")];
  readSync(descriptor, start);
  closeSync(descriptor);
  return start.toString("latin1") === "PK\x03\x04";
}

async function unpack(archive: Archive): Promise<string> {
  const entry = await cached("archive", [archive.sha256], async (temporary) => {
    const [file, tree] = [await download(archive), join(temporary, "tree")];
    mkdirSync(tree);
    const command: Command = isZip(file)
      ? ["unzip", "-q", "-o", file, "-d", tree]
      : ["tar", "-x", "--no-same-owner", "--no-same-permissions", "-f", file, "-C", tree];
    await mustExecute(`unpack the archive of ${archive.path}`, command);
    await mustExecute(`unpack the archive of ${archive.path}`, ["chmod", "-R", "u+rwX", tree]);
  });
  return join(entry, "tree");
}

/** The folders that lie this deep. */
function foldersAt(folder: string, depth: number): string[] {
  if (depth === 0) return [folder];
  return readdirSync(folder, { withFileTypes: true }).flatMap((each) =>
    each.isDirectory() ? foldersAt(join(folder, each.name), depth - 1) : [],
  );
}

async function entriesOf(archive: Archive): Promise<Entry[]> {
  const folders = foldersAt(await unpack(archive), archive.strip);
  const option = ["directories", archive.path];
  try {
    const entries = folders.flatMap((folder) => folderEntries(folder, archive, option, { bytes: 0 }));
    if (entries.length > 0) return entries;
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    throw code ? new Failure(`cannot use ${path} of the archive of ${archive.path}: ${code}`) : error;
  }
  throw new Failure(`the archive of ${archive.path} has nothing in it${archive.strip > 0 ? " after `strip`" : ""}`);
}

/** The system with each archive's contents in its place. What the config declares by itself wins. */
export async function withArchives(system: System): Promise<System> {
  const { archives, ...rest } = system;
  if (!archives) return system;
  const leaves = new Set([...system.files, ...system.links, ...(system.edits ?? [])].map(({ path }) => path));
  const taken = new Set([...leaves, ...system.directories.map(({ path }) => path)]);
  const added: Entry[] = [];
  for (const archive of archives.toSorted((a, b) => b.path.length - a.path.length)) {
    for (const entry of await entriesOf(archive)) {
      const { path } = entry.resource;
      if (taken.has(path) || ancestors(path).some((parent) => leaves.has(parent))) continue;
      const fault = pathFault(path) ?? reservedFault(entry, "/nonexistent");
      if (fault) throw new Failure(`cannot use the archive of ${archive.path}: ${fault.message}`);
      added.push(entry);
      taken.add(path);
      if (entry.kind !== "directory") leaves.add(path);
    }
  }
  const { files, links, directories } = byKind(added);
  const joined = <T extends { path: string }>(own: T[], more: T[]): T[] =>
    [...own, ...more].sort((a, b) => compare(a.path, b.path));
  return {
    ...rest,
    files: joined(system.files, files),
    links: joined(system.links, links),
    directories: joined(system.directories, directories),
  };
}
