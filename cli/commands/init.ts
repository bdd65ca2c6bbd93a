import { adopt, type InitOptions, startFleet } from "../../operations/adopt/init.ts";
import { listOmissions } from "../../operations/adopt/left-out.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, harmless, type Output } from "../output.ts";

export async function init(options: InitOptions & { from?: string }, output: Output): Promise<number> {
  const { from, sshConfig } = options;
  const frontend = new TerminalFrontend(output);
  if (from === undefined) {
    const name = await startFleet(options, frontend);
    output.print(`\nNext: \`hostc apply hosts/${name}.hc --root out/${name}\` tries it on a directory.`);
    return exitStatus.success;
  }
  const { file, copies, leftOut, isBlank } = await adopt(from, options, frontend);
  output.record({ leftOut });
  const omissions = listOmissions(leftOut).map((line) => `  ${harmless(line)}`);
  if (omissions.length > 0) output.print(["\nLeft out, and left as it is on the machine:", ...omissions].join("\n"));
  if (Object.keys(copies).length > 0)
    output.print("\nhostc found no secret in the copies, but read them before you commit them.");
  const next = isBlank ? `install ${file} --target ${from}` : `apply ${file}`;
  output.print(`\nNext: edit ${file}, then \`hostc ${next}${sshConfig ? ` --ssh-config ${sshConfig}` : ""}\`.`);
  return exitStatus.success;
}
