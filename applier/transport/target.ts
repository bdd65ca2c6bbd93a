import { setMaxListeners } from "node:events";
import { lstatSync, realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { asset } from "../assets.ts";
import { Failure, indent } from "../failure.ts";
import { lines, Script, sh } from "../shell/script.ts";
import { Session, SessionLost } from "./session.ts";
import { describeAddress, type SshEndpoint, sshCommand } from "./ssh.ts";

export type Target = { type: "ssh"; endpoint: SshEndpoint } | { type: "local" } | { type: "root"; directory: string };

export interface Connection {
  session: Session;
  /** A plain directory: the shell is the controller's own, and nothing in the directory can be run. */
  plain: boolean;
  /** The tree is not the one that the shell's machine booted from. */
  offline: boolean;
}

export function describeTarget(target: Target): string {
  if (target.type === "ssh") return describeAddress(target.endpoint);
  return target.type === "local" ? "this machine" : target.directory;
}

/** A script that becomes `command` with root rights. It is one line with no `!`, for any login shell. */
export function asRoot(command: readonly string[]): string {
  return sh`if [ "$(id -u)" = 0 ]; then exec ${command}; else exec sudo -n ${command}; fi`.source;
}

function enter(directory: string): [string, ...string[]] {
  return ["unshare", "--mount", "--pid", "--uts", "--fork", "sh", "-c", asset("transport/enter.sh"), "sh", directory];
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

function explain(name: string, error: unknown): unknown {
  if (!(error instanceof SessionLost)) return error;
  const reason = indent(error.stderr || "the shell ended without a word");
  if (/sudo/.test(error.stderr)) {
    return new Failure(
      `cannot get root rights on ${name}:\n${reason}`,
      "use root, or a user whose sudo asks no password",
    );
  }
  return new Failure(`cannot connect to ${name}:\n${reason}`);
}

interface Shell {
  command: [string, ...string[]];
  /** The plain directory that it works on, or "". */
  root: string;
}

function shellFor(target: Target): Shell {
  if (target.type === "ssh")
    return { command: sshCommand(target.endpoint, sh`sh -c ${asRoot(["sh"])}`.source), root: "" };
  if (target.type === "local") return { command: ["sh", "-c", asRoot(["sh"])], root: "" };
  const root = rootOf(target.directory);
  return process.getuid?.() === 0 && holdsDebian(root) ? { command: enter(root), root: "" } : { command: ["sh"], root };
}

/** Starts the target's shell at once, so that a login can overlap with other work. `ending` closes it. */
export async function connect(target: Target, ending: AbortSignal): Promise<Connection> {
  const { command, root } = shellFor(target);
  // ssh needs the terminal, to ask about a host key or for a passphrase.
  const session = new Session(describeTarget(target), command, { detached: target.type !== "ssh" });
  setMaxListeners(0, ending);
  ending.addEventListener("abort", () => session.close());
  try {
    await session.define(lines([sh`root=${root}`, new Script(asset("shell/library.sh"))]));
  } catch (error) {
    throw explain(session.name, error);
  }
  return { session, plain: root !== "", offline: target.type === "root" };
}
