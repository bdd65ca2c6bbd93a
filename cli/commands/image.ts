import { type ImageOptions, makeImage } from "../../operations/vm/make-image.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function image(path: string, options: ImageOptions, output: Output): Promise<number> {
  const { files, firmware, lacks } = await makeImage(path, options, new TerminalFrontend(output));
  output.record({ files, firmware, lacks });
  output.print(`Wrote ${files.join(" and ")}, for UEFI${firmware.includes("bios") ? " and BIOS" : ""}.`);
  if (lacks.length > 0) output.print(`It lacks ${lacks.join(", ")}.`);
  output.print(
    `${options.seal ? "" : "Commit hostc.lock. "}Once it runs, \`hostc apply\` does what needs a running system.`,
  );
  return exitStatus.success;
}
