import { setMaxListeners } from "node:events";
import { lstatSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { asset, packageRoot } from "./assets.ts";
import { Failure, indent } from "./failure.ts";
import { Session, SessionLost, type SilenceLimit, Unreachable } from "./session.ts";
import { lines, printable, Script, sh } from "./shell/script.ts";
import { describeAddress, type SshEndpoint, sshCommand } from "./ssh.ts";
import { needsAsking, withUserSettings } from "./ssh-config.ts";

export type MachineTarget = { type: "ssh"; endpoint: SshEndpoint } | { type: "local" };

export type Target =
  | MachineTarget
  | { type: "root"; directory: string }
  /** A Debian tree on a machine, or a dataset that holds one. With `devices`, it sees the machine's disks. */
  | { type: "tree"; on: MachineTarget; directory: string; dataset?: string; devices?: boolean };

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

function elevated(target: MachineTarget, words: readonly string[]): [string, ...string[]] {
  // sudo would drop SSH_CONNECTION. It outlives the script's start, so it must not hold the home, which a restore may
  // have to unmount. Only root owns /etc/passwd, and that test needs no program.
  const elevate = `cd /; if [ -O /etc/passwd ] || [ "$(id -u)" = 0 ]; then exec "$@"; fi; exec sudo -n env SSH_CONNECTION="$SSH_CONNECTION" "$@"`;
  const command = ["-c", elevate, "sh", ...words];
  return target.type === "ssh" ? sshCommand(target.endpoint, sh`sh ${command}`.source) : ["sh", ...command];
}

/** The command that runs a shell script on a machine with root rights, with the words of `args` as its arguments. */
export function rootCommand(target: MachineTarget, script: Script, ...args: string[]): [string, ...string[]] {
  // Line breaks are encoded, since not every login shell can quote one.
  const encoded = printable(Buffer.from(script.source)).replaceAll("\n", "\\n");
  return elevated(target, ["sh", "-c", 'eval "$(printf %b "$0")"', encoded, ...args]);
}

function enter(directory: string, dataset = "", devices = false): [string, ...string[]] {
  const script = asset("target/enter.sh");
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
const SSH_FAILED = 255;
/** sudo's own complaint, or the shell's that there is none. A login's banner comes before it, and may say anything. */
const SUDO_FAILED = /^sudo(?:-rs)?: |\bsudo: (?:command )?not found|not in the sudoers file|is not allowed to execute/;

function explain(name: string, error: unknown): unknown {
  if (!(error instanceof SessionLost)) return error;
  const reason = indent(error.stderr || "the shell ended without a word");
  const lastLines = error.stderr.trimEnd().split("\n").slice(-2);
  if (error.status !== SSH_FAILED && lastLines.some((line) => SUDO_FAILED.test(line))) {
    return new Failure(
      `cannot get root rights on ${name}:\n${reason}`,
      "use root, or a user whose sudo asks no password",
    );
  }
  const help = /: Permission denied \(/.test(lastLines.at(-1) ?? "")
    ? "the host refused the login; check the user, and that ssh offers one of that user's authorized keys"
    : undefined;
  return new Unreachable(`cannot connect to ${name}:\n${reason}`, help);
}

interface Shell {
  command: [string, ...string[]];
  /** The plain directory that it works on, or "". */
  root: string;
}

function shellFor(target: Target): Shell {
  if (target.type === "tree") {
    return {
      command: rootCommand(target.on, sh`exec ${enter(target.directory, target.dataset, target.devices)}`),
      root: "",
    };
  }
  if (target.type !== "root") return { command: elevated(target, ["sh"]), root: "" };
  const root = rootOf(target.directory);
  return process.getuid?.() === 0 && holdsDebian(root) ? { command: enter(root), root: "" } : { command: ["sh"], root };
}

function portability(): Script {
  const helper = `${packageRoot}target/shell/portable.cjs`;
  return lines([sh`node=${process.execPath} helper=${helper}`, new Script(asset("target/shell/portable.sh"))]);
}

/** Starts the target's shell at once, so that a login can overlap with other work. `ending` closes it. */
export async function connect(target: Target, ending: AbortSignal, silenceLimit?: SilenceLimit): Promise<Connection> {
  if (target.type === "ssh" && needsAsking(target.endpoint)) {
    const endpoint = await withUserSettings(target.endpoint);
    if (ending.aborted) throw new SessionLost(describeTarget(target), "");
    return connect({ type: "ssh", endpoint }, ending, silenceLimit);
  }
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
    throw explain(session.name, error);
  }
  return { target, session, ending, plain: root !== "", offline: target.type === "root" || target.type === "tree" };
}
