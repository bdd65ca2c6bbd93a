import type { FleetOptions } from "../../operations/fleet.ts";
import { exitStatus, type Output } from "../output.ts";
import { Peers } from "../restore/peers.ts";
import { Restore, type RestoreOptions } from "../restore/restore.ts";
import { secretOfFlag } from "../secret-flag.ts";
import type { TargetOptions } from "../targets.ts";
import { requireTerminal } from "../terminal.ts";

interface Options extends FleetOptions, TargetOptions, RestoreOptions {
  list?: boolean;
  verify?: boolean;
  reconnect?: boolean;
}

export async function restore(path: string, options: Options, output: Output): Promise<number> {
  if (options.passphrase !== undefined) secretOfFlag("--passphrase", options.passphrase);
  const mode = (["list", "verify", "reconnect"] as const).find((flag) => options[flag]) ?? "restore";
  if (!options.yes && (mode === "restore" || mode === "reconnect")) requireTerminal(mode);
  const peers = await Peers.open(path, options, output);
  try {
    return (await new Restore(peers, options, output)[mode]()) ? exitStatus.success : exitStatus.failure;
  } finally {
    peers.close();
  }
}
