import { type BuildOptions, build as buildHosts } from "../../operations/build/build.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function build(paths: string[], options: BuildOptions, output: Output): Promise<number> {
  output.record({ hosts: await buildHosts(paths, options, new TerminalFrontend(output)) });
  return exitStatus.success;
}
