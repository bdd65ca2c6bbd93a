import { type LogsOptions, logs as readLogs } from "../../operations/access/logs.ts";
import { TerminalFrontend } from "../frontend.ts";
import { HostOutput } from "../host-output.ts";
import { type Output, statusOf } from "../output.ts";

export async function logs(path: string, options: LogsOptions, output: Output): Promise<number> {
  const reader = output.json ? undefined : new HostOutput(output);
  const { host, ...result } = await readLogs(path, options, new TerminalFrontend(output), reader);
  output.record({ hosts: { [host]: result } });
  return statusOf(result.error === undefined || reader?.left.aborted === true);
}
