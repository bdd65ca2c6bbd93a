import { type ExecOptions, exec as execOnHosts } from "../../operations/access/exec.ts";
import { TerminalFrontend } from "../frontend.ts";
import { HostOutput } from "../host-output.ts";
import { type Output, statusOf } from "../output.ts";

export async function exec(paths: string[], words: string[], options: ExecOptions, output: Output): Promise<number> {
  const reader = output.json ? undefined : new HostOutput(output);
  const hosts = await execOnHosts(paths, words, options, new TerminalFrontend(output), reader);
  output.record({ hosts });
  for (const [name, { status }] of hosts) if (status) output.tell(`${name}: exit status ${status}`);
  return statusOf([...hosts.values()].every(({ status }) => status === 0));
}
