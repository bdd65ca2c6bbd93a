import { existsSync } from "node:fs";
import type { Identity } from "../generators/system/index.ts";
import type { Target } from "../target/connect.ts";
import { Failure, messageOf, UsageError } from "../target/failure.ts";
import { parseAddress, type SshEndpoint } from "../target/ssh.ts";

export interface TargetOptions {
  target?: string;
  local?: boolean;
  root?: string;
  sshConfig?: string;
}

type Address = Pick<Identity, "stem" | "address" | "user" | "port">;

export function requireOneHost({ target, local, root }: TargetOptions, count: number): void {
  const flag = target !== undefined ? "--target" : local ? "--local" : root !== undefined ? "--root" : undefined;
  if (flag && count !== 1) throw new UsageError(`${flag} is for one host, and ${count} were named`);
}

export function endpointOf(identity: Address, { target, sshConfig }: TargetOptions): SshEndpoint {
  if (sshConfig !== undefined && !existsSync(sshConfig))
    throw new Failure(`the SSH configuration ${sshConfig} is not there`);
  const { stem, address, user, port } = identity;
  const common = { configFile: sshConfig, options: [] };
  if (target !== undefined) {
    try {
      return { ...parseAddress(target), ...common };
    } catch (error) {
      throw new UsageError(`--target: ${messageOf(error)}`);
    }
  }
  if (address === null)
    throw new Failure(`${stem} has no address`, "set `host.address`, or give --target, --local or --root");
  return { host: address, user, port, ...common };
}

export function targetOf(identity: Address, options: TargetOptions): Target {
  if (options.root === "") throw new UsageError("--root needs a directory");
  if (options.root !== undefined) return { type: "root", directory: options.root };
  return options.local ? { type: "local" } : { type: "ssh", endpoint: endpointOf(identity, options) };
}
