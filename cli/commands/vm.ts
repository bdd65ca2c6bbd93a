import { spawn } from "node:child_process";
import { once } from "node:events";
import { type VmOptions, withVm } from "../../operations/vm/vm.ts";
import { sh } from "../../target/shell/script.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output, statusOf } from "../output.ts";

export function vm(path: string, options: VmOptions & { run?: string }, output: Output): Promise<number> {
  return withVm(path, options, new TerminalFrontend(output), async ({ sshConfig, ports, login, attend }) => {
    output.record({ sshConfig, ports });
    if (options.run !== undefined) {
      const child = spawn("ssh", [...login, options.run], { stdio: ["inherit", output.json ? 2 : 1, 2] });
      const [status] = await once(child, "close");
      return statusOf(status === 0);
    }
    const forwards = (options.forward ?? []).map((port) => `Its port ${port} is at 127.0.0.1:${ports.get(port)}.\n`);
    output.print(
      `Log in with: ${sh`ssh ${login}`.source}\n${forwards.join("")}Ctrl-C ends the machine and deletes it.`,
    );
    output.finish();
    await attend();
    return exitStatus.success;
  });
}
