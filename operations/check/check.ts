import { DiagnosticError } from "../../lang/diagnostic.ts";
import { compile, type FleetOptions, forEachHost, openFleet, type Reporter } from "../fleet.ts";
import { findScripts } from "./find-scripts.ts";
import { lintScript } from "./lint-script.ts";
import { missingSecretFiles } from "./secret-files.ts";

/** Answers with the names of the hosts, or throws the faults of all. */
export async function check(paths: string[], options: FleetOptions, reporter: Reporter): Promise<string[]> {
  const { hosts } = await openFleet(paths, options, reporter);
  return forEachHost(hosts, (host) => {
    compile(host, reporter);
    const findings = [...findScripts(host).flatMap(lintScript), ...missingSecretFiles(host)];
    host.release();
    if (findings.some(({ severity }) => severity === "error")) throw new DiagnosticError(findings);
    reporter.report(findings);
    return host.name;
  });
}
