import { accountsScript, type Findings, look, networkScript } from "../../applier/resources/findings/findings.ts";
import { describeInstallation } from "../../applier/resources/sanoid/installation.ts";
import type { Session } from "../../target/session.ts";

export function discover(session: Session): Promise<Findings> {
  const own = ["settings", "etc", "disks", "probe"].map((name) => `operations/adopt/${name}.sh`);
  const sanoid = `section 'sanoid installation'\n${describeInstallation}`;
  return look(session, "machine", [accountsScript, networkScript, ...own], sanoid);
}
