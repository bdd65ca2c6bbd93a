// What lies in /etc, and who put it there.
import { dirname } from "node:path/posix";
import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";

export interface EtcEntry {
  path: string;
  type: "file" | "link" | "mount" | "other";
  mode: number;
  owner: string;
  group: string;
  size: number;
  target: string;
  /** `stock` is as a package left it, `changed` a package's that has been edited, and `own` no package's. */
  origin: "stock" | "changed" | "own";
  /** Every user of the machine can read it. */
  isPublic: boolean;
}

/** The package that each path of /etc, and each unit file, belongs to. */
export function packagedPaths(found: Findings): Map<string, string> {
  const rows = found("packaged paths").matchAll(/^\/var\/lib\/dpkg\/info\/([^:\n]+?)(?::\w+)?\.list:(.*)$/gm);
  return new Map([...rows].map(([, name = "", path = ""]) => [path, name]));
}

/** The checksum that each conffile had in its package. */
export function conffiles(found: Findings): Map<string, string> {
  const rows = found("packaged sums").matchAll(/^ (\/.*) ([0-9a-f]{32})(?: obsolete)?$/gm);
  return new Map([...rows].map(([, path = "", sum = ""]) => [path, sum]));
}

/** Everything but the directories. */
export function listEtc(found: Findings): EtcEntry[] {
  const [packaged, original] = [packagedPaths(found), conffiles(found)];
  const sums = new Map(linesOf(found("sums")).map((line) => [line.slice(34), line.slice(0, 32)]));
  const templates = new Set(linesOf(found("template sums")));
  const rows = found("etc")
    .split("\0")
    .filter(Boolean)
    .map((row) => row.split("\t"));
  const device = rows[0]?.[6];
  const open = new Set(["/"]);
  const originOf = (path: string, size: number): EtcEntry["origin"] => {
    if (original.has(path)) return original.get(path) === sums.get(path) ? "stock" : "changed";
    return packaged.has(path) || (size > 0 && templates.has(sums.get(path) ?? "")) ? "stock" : "own";
  };
  // find lists a directory before what it holds.
  const entries = rows.flatMap(
    ([path = "", letter, octal = "", owner = "", group = "", bytes, on, target = ""]): EtcEntry[] => {
      const [mode, size] = [Number.parseInt(octal, 8), Number(bytes)];
      const isPublic = open.has(dirname(path)) && (mode & (letter === "d" ? 0o1 : 0o4)) !== 0;
      if (letter === "d" && isPublic) open.add(path);
      if (letter === "d" && on === device) return [];
      const type = letter === "d" ? "mount" : letter === "f" ? "file" : letter === "l" ? "link" : "other";
      return [
        {
          path,
          type,
          mode,
          owner,
          group,
          size,
          target,
          isPublic,
          origin: type === "mount" ? "own" : originOf(path, size),
        },
      ];
    },
  );
  return entries.sort((a, b) => (a.path < b.path ? -1 : 1));
}
