import { check as checkHosts } from "../../operations/check/check.ts";
import type { FleetOptions } from "../../operations/fleet.ts";
import { exitStatus, type Output } from "../output.ts";

export async function check(paths: string[], options: FleetOptions, output: Output): Promise<number> {
  const names = await checkHosts(paths, options, output);
  output.print(`${names.length === 1 ? names[0] : `${names.length} hosts`}: ok`);
  return exitStatus.success;
}
