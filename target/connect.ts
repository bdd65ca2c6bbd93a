import { setMaxListeners } from "node:events";
import { lstatSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { asset, packageRoot } from "./assets.ts";
import { Failure, indent } from "./failure.ts";
import type { Command } from "./process.ts";
import { Session, SessionLost, type SilenceLimit, Unreachable } from "./session.ts";
import { lines, printable, Script, sh } from "./shell/script.ts";
import { describeAddress, type SshEndpoint, sshCommand } from "./ssh.ts";
import { needsAsking, withUserSettings } from "./ssh-config.ts";
import {
  announceRoot,
  answering,
  asRoot,
  PasswordNeeded,
  type Streams,
  type SudoPassword,
  sudoFailure,
} from "./sudo.ts";

export type MachineTarget = { type: "ssh"; endpoint: SshEndpoint } | { type: "local"; sudo?: SudoPassword };

export type Target =
  | MachineTarget
  | { type: "root"; directory: string }
  /**
   * A Debian tree on a machine, or a dataset that holds one. With `devices`, it sees the machine's disks. It is entered
   * once it is `ready`, which the login does not wait for.
   */
  | { type: "tree"; on: MachineTarget; directory: string; dataset?: string; devices?: boolean; ready?: Promise<void> };

export interface Connection {
  target: Target;
  session: Session;
  /** A plain directory: the shell is the controller's own, and nothing in the directory can be run. */
  plain: boolean;
  /** The tree is not the one that the shell's machine booted from. */
  offline: boolean;
  /** Closes it, and any that takes its place. */
  ending: AbortSignal;
}

export function describeTarget(target: Target): string {
  if (target.type === "tree") return `the next system of ${describeTarget(target.on)}`;
  if (target.type === "ssh") return describeAddress(target.endpoint);
  return target.type === "local" ? "this machine" : target.directory;
}

function sudoOf(target: MachineTarget): SudoPassword | undefined {
  return target.type === "ssh" ? target.endpoint.sudo : target.sudo;
}

/** The password, if the machine's sudo is known to ask for it. */
export function passwordFor(target: MachineTarget): SudoPassword | undefined {
  const sudo = sudoOf(target);
  return sudo?.isExpectedAt(describeTarget(target)) ? sudo : undefined;
}

function elevated(target: MachineTarget, words: readonly string[]): Command {
  const command = asRoot(words, passwordFor(target) !== undefined);
  return target.type === "ssh" ? sshCommand(target.endpoint, sh`sh ${command}`.source) : ["sh", ...command];
}

/** Like `rootCommand`, but answering sudo is left to the caller. */
export function elevatedScript(target: MachineTarget, script: Script, ...args: string[]): Command {
  // Line breaks are encoded, since not every login shell can quote one.
  const encoded = printable(Buffer.from(script.source)).replaceAll("\n", "\\n");
  return elevated(target, ["sh", "-c", 'eval "$(printf %b "$0")"', encoded, ...args]);
}

/** The command that runs a shell script on a machine with root rights, with the words of `args` as its arguments. */
export function rootCommand(target: MachineTarget, script: Script, ...args: string[]): Command {
  const password = passwordFor(target);
  if (!password) return elevatedScript(target, script, ...args);
  return answering(elevatedScript(target, lines([announceRoot, script]), ...args), describeTarget(target), password);
}

function enter(directory: string, dataset = "", devices = false): [string, ...string[]] {
  const script = asset("modules/boot/enter.sh");
  return [
    "unshare",
    "--mount",
    "--pid",
    "--uts",
    "--fork",
    "sh",
    "-c",
    script,
    "sh",
    directory,
    dataset,
    devices ? "devices" : "",
  ];
}

function holdsDebian(directory: string): boolean {
  const has = (path: string): boolean => lstatSync(`${directory}/${path}`, { throwIfNoEntry: false }) !== undefined;
  return has("usr/bin/dpkg") && has("var/lib/dpkg/status");
}

function rootOf(directory: string): string {
  const stats = statSync(directory, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) throw new Failure(`${directory} is not a directory`);
  const root = stats ? realpathSync(directory) : resolve(directory);
  if (root === "/") throw new Failure("`--root /` is this machine's running system", "use --local for that");
  return root;
}

/** ssh's status for a failure of its own. Any other is that of the command, so the login has worked. */
export const SSH_FAILED = 255;

/** Why a login has ended before its command started. */
export function loginFailure(name: string, { stderr, status }: Pick<SessionLost, "stderr" | "status">): Failure {
  const bySudo = status === SSH_FAILED ? undefined : sudoFailure(name, stderr);
  if (bySudo) return bySudo;
  const help = /: Permission denied \(/.test(stderr.trimEnd().split("\n").at(-1) ?? "")
    ? "the host refused the login; check the user, and that ssh offers one of that user's authorized keys"
    : undefined;
  return new Unreachable(`cannot connect to ${name}:\n${indent(stderr || "the shell ended without a word")}`, help);
}

/**
 * Logs in as if sudo asked no password, which costs such a host nothing, and once more if it does ask. Without
 * `mayAsk`, only a password that is at hand is used.
 */
export async function withSudo<T>(
  target: MachineTarget,
  ending: AbortSignal,
  mayAsk: boolean,
  logIn: () => Promise<T>,
): Promise<T> {
  const [sudo, place] = [sudoOf(target), describeTarget(target)];
  if (!sudo) return logIn();
  // An earlier login that was not to ask may have found that out already.
  if (!(mayAsk && sudo.wantedAt.delete(place))) {
    try {
      return await logIn();
    } catch (error) {
      if (!(error instanceof PasswordNeeded) || ending.aborted) throw error;
      const refusal = sudo.refusalAt(place);
      if (refusal) throw refusal;
      if (!mayAsk && !sudo.isAtHand) {
        sudo.wantedAt.add(place);
        throw error;
      }
    }
  }
  // No login waits while the user types: sudo would give up, and count that as a failure.
  await sudo.get(place);
  if (ending.aborted) throw new SessionLost(place, "");
  sudo.expectAt(place);
  return logIn();
}

interface Shell {
  command: Command;
  /** The plain directory that it works on, or "". */
  root: string;
}

function withLineAfter(ready: Promise<void>, command: Command): Command {
  const answerSudo = command.beforeInput;
  const beforeInput = async (streams: Streams): Promise<boolean> => {
    if ((await answerSudo?.(streams)) === false) return false;
    await ready;
    streams.stdin.write("\n");
    return true;
  };
  return Object.assign(command, { beforeInput });
}

function shellFor(target: Target): Shell {
  if (target.type === "tree") {
    const { on, directory, dataset, devices, ready } = target;
    const command = rootCommand(
      on,
      lines([ready !== undefined && sh`read -r _ || exit`, sh`exec ${enter(directory, dataset, devices)}`]),
    );
    return { command: ready ? withLineAfter(ready, command) : command, root: "" };
  }
  if (target.type !== "root")
    return { command: passwordFor(target) ? rootCommand(target, sh`exec sh`) : elevated(target, ["sh"]), root: "" };
  const root = rootOf(target.directory);
  return process.getuid?.() === 0 && holdsDebian(root) ? { command: enter(root), root: "" } : { command: ["sh"], root };
}

function portability(): Script {
  const helper = `${packageRoot}target/shell/portable.cjs`;
  return lines([sh`node=${process.execPath} helper=${helper}`, new Script(asset("target/shell/portable.sh"))]);
}

/**
 * Starts the target's shell at once, so that a login can overlap with other work. `ending` closes it. `mayAsk` lets it
 * ask the user for sudo's password.
 */
export async function connect(
  target: Target,
  ending: AbortSignal,
  silenceLimit?: SilenceLimit,
  mayAsk = true,
): Promise<Connection> {
  if (target.type === "ssh" && needsAsking(target.endpoint)) {
    const endpoint = await withUserSettings(target.endpoint);
    if (ending.aborted) throw new SessionLost(describeTarget(target), "");
    return connect({ type: "ssh", endpoint }, ending, silenceLimit, mayAsk);
  }
  const logIn = (): Promise<Connection> => startShell(target, ending, silenceLimit);
  return target.type === "root"
    ? logIn()
    : withSudo(target.type === "tree" ? target.on : target, ending, mayAsk, logIn);
}

async function startShell(target: Target, ending: AbortSignal, silenceLimit?: SilenceLimit): Promise<Connection> {
  const { command, root } = shellFor(target);
  // ssh needs the terminal, to ask about a host key or for a passphrase.
  const session = new Session(describeTarget(target), command, { detached: command[0] !== "ssh" });
  setMaxListeners(0, ending);
  ending.addEventListener("abort", () => session.close());
  const login = session.define(
    lines([sh`root=${root}`, new Script(asset("target/shell/library.sh")), root !== "" && portability()]),
  );
  try {
    await (silenceLimit ? session.within(silenceLimit, () => login) : login);
  } catch (error) {
    throw error instanceof SessionLost ? loginFailure(session.name, error) : error;
  }
  return { target, session, ending, plain: root !== "", offline: target.type === "root" || target.type === "tree" };
}
