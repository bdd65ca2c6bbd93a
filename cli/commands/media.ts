import { type MediaOptions, makeMedia } from "../../operations/media/media.ts";
import { count } from "../../operations/plan-report.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function media(paths: string[], options: MediaOptions, output: Output): Promise<number> {
  const made = await makeMedia(paths, options, new TerminalFrontend(output));
  const { out, keys, dnsmasq } = made;
  output.record({ ...made });
  output.print(`Wrote ${out}, for UEFI and BIOS. It lets in ${count(keys.length, "key")}, as root.`);
  output.print(
    dnsmasq
      ? `Add these lines to the dnsmasq that gives out this network's addresses:\n${dnsmasq.map((line) => `  ${line}`).join("\n")}`
      : "Attach it as a virtual CD, or copy it onto a USB stick with dd.",
  );
  output.print("Once the machine shows its address: `hostc init --from root@ADDRESS`, and then `hostc install`.");
  return exitStatus.success;
}
