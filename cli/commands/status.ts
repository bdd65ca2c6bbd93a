import { type StatusOptions, status as statusOfHosts } from "../../operations/status/status.ts";
import { TerminalFrontend } from "../frontend.ts";
import { type Output, statusOf } from "../output.ts";
import { showStatus } from "../show-status.ts";

export async function status(paths: string[], options: StatusOptions, output: Output): Promise<number> {
  const report = await statusOfHosts(paths, options, new TerminalFrontend(output));
  output.record({ ...report });
  output.print(showStatus(report, output.colors));
  return statusOf(report.ok);
}
