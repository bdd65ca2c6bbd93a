import { type GatherOptions, gather as gatherPackages } from "../../operations/base/gather.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function gather(paths: string[], options: GatherOptions, output: Output): Promise<number> {
  const { out } = options;
  output.record({ out, hosts: await gatherPackages(paths, options, new TerminalFrontend(output)) });
  output.print(`Pass --base ${out} to install, image or vm.`);
  return exitStatus.success;
}
