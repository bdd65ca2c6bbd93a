import { type RollbackOptions, rollback as rollBack } from "../../operations/rollback/rollback.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, type Output } from "../output.ts";

export async function rollback(paths: string[], options: RollbackOptions, output: Output): Promise<number> {
  await rollBack(paths, options, new TerminalFrontend(output));
  return exitStatus.success;
}
