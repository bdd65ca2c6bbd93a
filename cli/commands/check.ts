import { DiagnosticError } from "../../lang/diagnostic.ts";
import { compile, type FleetOptions, forEachHost, openFleet } from "../../operations/fleet.ts";
import { exitStatus, type Output } from "../output.ts";
import { findScripts } from "../scripts/find.ts";
import { lintScript } from "../scripts/lint.ts";

export async function check(paths: string[], options: FleetOptions, output: Output): Promise<number> {
  const { hosts } = await openFleet(paths, options, output);
  forEachHost(hosts, (host) => {
    compile(host, output);
    const findings = findScripts(host).flatMap(lintScript);
    host.release();
    if (findings.some(({ severity }) => severity === "error")) throw new DiagnosticError(findings);
    output.report(findings);
  });
  output.print(`${hosts.length === 1 ? hosts[0]?.name : `${hosts.length} hosts`}: ok`);
  return exitStatus.success;
}
