import { type Script, sh } from "../../../target/shell/script.ts";
import { rowsOf } from "../../plan/output.ts";
import type { Probe } from "../../plan/resource.ts";

export interface Property {
  value: string;
  /** `local`, `default`, `received`, `inherited from …` or `-`. */
  source: string;
}

/** Each pool's or dataset's properties, by name. */
export type Properties = Map<string, Map<string, Property>>;

/** Ends a script early where ZFS is not loaded, which a zfs command would do for it. No pool is imported there. */
export const unlessZfs: Script = sh`[ -d /sys/module/zfs ] && have zfs || exit 0`;

/** Runs `script` only if the pool is imported. */
export function ifImported(pool: string, script: Script): Script {
  return sh`${unlessZfs}\n[ -d /proc/spl/kstat/zfs/${pool} ] || exit 0\n${script}`;
}

/** Reads the output of `zfs get -Hp` or `zpool get -Hp`. */
export function parseProperties(output: string): Properties {
  const all: Properties = new Map();
  for (const [name = "", property = "", ...rest] of rowsOf(output, "\t")) {
    const source = rest.pop() ?? "-";
    all.set(name, (all.get(name) ?? new Map<string, Property>()).set(property, { value: rest.join("\t"), source }));
  }
  return all;
}

export async function zfsVersion({ session }: Probe): Promise<string> {
  return (await session.read("read the version of ZFS", sh`${unlessZfs}\ncat /sys/module/zfs/version`)).trim();
}

export function poolOf(dataset: string): string {
  return dataset.split("/")[0] ?? dataset;
}

export function assignments(flag: string, properties: Record<string, string>): string[] {
  return Object.entries(properties).flatMap(([name, value]) => [flag, `${name}=${value}`]);
}
