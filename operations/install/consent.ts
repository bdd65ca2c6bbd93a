import { describeContent } from "../../applier/resources/storage/blocks.ts";
import { describeDisk } from "../../applier/resources/storage/disk-facts.ts";
import { formatSize } from "../../generators/storage/sizes.ts";
import { describeAddress } from "../../target/ssh.ts";
import { requireConfirmation } from "../confirm.ts";
import { otherHost } from "./checks/machine.ts";
import type { InstallJob } from "./job.ts";
import type { DiskSurvey, Survey } from "./survey.ts";

function describeWipe({ disk, facts, contents }: DiskSurvey): string[] {
  const parts = contents.slice(contents.length > 1 ? 1 : 0).map(({ size, signatures, mountpoint }) => {
    const content = describeContent(signatures) || "nothing that hostc knows";
    return `      ${formatSize(size)}: ${content}${mountpoint && `, mounted at ${mountpoint}`}`;
  });
  return [`  ${disk.device} (${facts ? describeDisk(facts) : "not there"})`, ...parts];
}

/** Tells what the install destroys, and asks. */
export async function consent(job: InstallJob, survey: Survey, wiped: readonly DiskSurvey[]): Promise<void> {
  const { options, frontend } = job;
  const place = describeAddress(job.endpoint);
  const other = otherHost(survey, job.system);
  const lines = options.keepData
    ? [`The system of ${place} is replaced. No disk is wiped; data pools, zroot/keep and zroot/save stay.`]
    : [`EVERYTHING on these disks of ${place} is destroyed:`, ...wiped.flatMap(describeWipe)];
  if (other !== null) lines.push(`That machine is ANOTHER hostc host: ${other}.`);
  frontend.notify({ type: "notice", text: lines.join("\n") });
  frontend.notify({
    type: "data",
    fields: {
      wiped: wiped.map(({ disk, facts }) => ({
        device: disk.device,
        model: facts?.model,
        size: facts?.size,
        serial: facts?.serial,
      })),
    },
  });
  if (!options.yes) await requireConfirmation(other === null ? "Go on?" : `Replace ${other}?`, frontend);
}
