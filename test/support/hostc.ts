import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { execute, type Guest } from "../lab/index.ts";

export const repository = fileURLToPath(new URL("../..", import.meta.url));
export const bin = join(repository, "bin/hostc.cjs");

function environment(more: NodeJS.ProcessEnv = {}) {
  const { HOME, XDG_CACHE_HOME, HOSTC_DEBUG } = process.env;
  return { HOME, XDG_CACHE_HOME, HOSTC_DEBUG, ...more };
}

/** Runs the built command, as a user would. */
export function hostc(
  args: string[],
  { program = bin, ...options }: { cwd?: string; env?: NodeJS.ProcessEnv; input?: string; program?: string } = {},
) {
  return execute([process.execPath, program, ...args], { cwd: repository, ...options, env: environment(options.env) });
}

/** Starts it for a test that is going to kill it. */
export function start(args: string[], { cwd, env }: { cwd: string; env: NodeJS.ProcessEnv }) {
  return spawn(process.execPath, [bin, ...args], { cwd, env: environment(env), stdio: "ignore" });
}

const folders: string[] = [];

export function writeFiles(folder: string, files: Record<string, string | Buffer>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

export function scratchFolder(files: Record<string, string | Buffer> = {}) {
  const folder = mkdtempSync(join(tmpdir(), "hostc-test-"));
  folders.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function removeScratchFolders() {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}

export { stringLiteral as literal } from "../../lang/quote-string.ts";

export function sshFlags(guest: Guest, user = "root") {
  return ["--target", `${user}@${guest.alias}`, "--ssh-config", guest.sshConfig];
}

/** One host file that a test rewrites, and one target to converge. */
export class Subject {
  readonly folder = scratchFolder();
  env: NodeJS.ProcessEnv = {};
  /** The hostc to run, which may be an earlier release. */
  program = bin;

  constructor(
    public flags: string[],
    public file = "box.hc",
  ) {}

  /** Gives the host's JSON report, with `summary` as "ACTION KIND NAME" for each change. */
  async run(command: string[], source?: string) {
    if (source !== undefined) writeFiles(this.folder, { [this.file]: source });
    const { folder: cwd, env, program } = this;
    const result = await hostc([...command, this.file, ...this.flags, "--json"], { cwd, env, program });
    const report = Object.values(JSON.parse(result.stdout).hosts ?? {})[0] as Report | undefined;
    const { changes = [], deferred = [], refused = [], notes = [] } = report ?? {};
    const summary = changes.map(({ action, kind, name }) => `${action} ${kind} ${name}`);
    return { ...result, changes, deferred, refused, notes, summary };
  }

  async must(command: string[], source?: string) {
    const result = await this.run(command, source);
    if (result.status !== 0) throw new Error(`hostc ${command[0]} exited with ${result.status}:\n${result.stderr}`);
    return result;
  }

  plan(source?: string) {
    return this.must(["plan"], source);
  }

  tryApply(source?: string) {
    return this.run(["apply", "--yes"], source);
  }

  /** Applies, and then makes sure that nothing is left to do. */
  async apply(source?: string) {
    const result = await this.must(["apply", "--yes"], source);
    const { summary } = await this.plan();
    if (summary.length > 0) throw new Error(`apply did not converge; still to do:\n${summary.join("\n")}`);
    return result;
  }
}

interface Remark {
  kind: string;
  name: string;
  reason: string;
}

interface Report {
  changes: { action: string; kind: string; name: string; details?: string[]; diff?: string }[];
  deferred: Remark[];
  refused: Remark[];
  notes: Remark[];
}
