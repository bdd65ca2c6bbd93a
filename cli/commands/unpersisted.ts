import { listUnpersisted, type UnpersistedOptions } from "../../operations/generations/unpersisted.ts";
import { TerminalFrontend } from "../frontend.ts";
import { exitStatus, harmless, type Output } from "../output.ts";

export async function unpersisted(path: string, options: UnpersistedOptions, output: Output): Promise<number> {
  const { host, hasFreshRoot, paths } = await listUnpersisted(path, options, new TerminalFrontend(output));
  output.record({ hosts: { [host]: { paths } } });
  for (const { change, path, directory } of paths)
    output.print(`${change.padEnd(8)} ${harmless(path)}${directory ? "/" : ""}`);
  if (paths.length === 0)
    output.tell(
      hasFreshRoot
        ? `${host}: the next boot erases nothing of note`
        : `${host}: its root lasts, so a boot erases nothing`,
    );
  return exitStatus.success;
}
