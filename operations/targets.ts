import { existsSync } from "node:fs";
import type { Identity } from "../generators/system/index.ts";
import type { Target } from "../target/connect.ts";
import { Failure, messageOf, UsageError } from "../target/failure.ts";
import { parseAddress, type SshEndpoint } from "../target/ssh.ts";
import { type Asker, sudoPasswordFor } from "./sudo-password.ts";

export interface LoginOptions {
  sshConfig?: string;
  /** Wins over `host.user`, and over the user in `target`. */
  user?: string;
  /** A secret's reference. */
  sudoPassword?: string;
}

export interface TargetOptions extends LoginOptions {
  target?: string;
  local?: boolean;
  root?: string;
}

type Address = Pick<Identity, "stem" | "address" | "user" | "port">;

export function requireOneHost({ target, local, root }: TargetOptions, count: number): void {
  const flag = target !== undefined ? "--target" : local ? "--local" : root !== undefined ? "--root" : undefined;
  if (flag && count !== 1) throw new UsageError(`${flag} is for one host, and ${count} were named`);
}

/** Without `asker`, it is for logins that need no root rights. */
export function endpointOf(identity: Address, options: TargetOptions, asker?: Asker): SshEndpoint {
  const { target, sshConfig, user: chosen } = options;
  if (chosen !== undefined && !/^[^\s\p{Cc}:-][^\s\p{Cc}:]*$/u.test(chosen))
    throw new UsageError(`--user: \`${chosen}\` is not a user's name`);
  if (sshConfig !== undefined && !existsSync(sshConfig))
    throw new Failure(`the SSH configuration ${sshConfig} is not there`);
  const { stem, address, user, port } = identity;
  const sudo = asker && sudoPasswordFor(options.sudoPassword, asker);
  const common = { configFile: sshConfig, options: [], sudo, ...(chosen !== undefined && { user: chosen }) };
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

export function targetOf(identity: Address, options: TargetOptions, asker?: Asker): Target {
  if (options.root === "") throw new UsageError("--root needs a directory");
  if (options.root !== undefined) return { type: "root", directory: options.root };
  if (options.local) return { type: "local", sudo: asker && sudoPasswordFor(options.sudoPassword, asker) };
  return { type: "ssh", endpoint: endpointOf(identity, options, asker) };
}
