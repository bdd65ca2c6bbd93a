import { spawnSync } from "node:child_process";
import { type LoginOptions, loginTo } from "../../operations/access/login.ts";
import { cannotRun } from "../../target/missing-program.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";
import { isTerminal } from "../streams.ts";

/** Ends with ssh's own status. */
export async function ssh(path: string, words: string[], options: LoginOptions, output: Output): Promise<number> {
  const terminal = isTerminal(1) && process.getBuiltinModule("node:tty").isatty(0);
  const [program, ...args] = await loginTo(path, words, { ...options, terminal }, new TerminalFrontend(output));
  const { status, error } = spawnSync(program, args, { stdio: "inherit" });
  if (error) throw cannotRun(program, error);
  return status ?? exitStatus.failure;
}
