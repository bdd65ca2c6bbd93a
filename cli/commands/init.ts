import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { format } from "../../lang/format.ts";
import { listOmissions } from "../../operations/adopt/left-out.ts";
import { connect } from "../../target/connect.ts";
import { Failure, messageOf, UsageError } from "../../target/failure.ts";
import { execute } from "../../target/process.ts";
import { parseAddress } from "../../target/ssh.ts";
import { describeMachine, firstPlan } from "../init/from-machine.ts";
import { starterFiles } from "../init/starter.ts";
import { exitStatus, harmless, type Output } from "../output.ts";
import { showPlan } from "../show-plan.ts";
import { endpointOf } from "../targets.ts";

interface Options {
  from?: string;
  name?: string;
  sshConfig?: string;
}

async function startRepository(output: Output): Promise<void> {
  // git is welcome, but not needed.
  const inside = await execute(["git", "rev-parse", "--git-dir"]).catch(() => undefined);
  if (!inside || !/not a git repository/i.test(inside.stderr)) return;
  if ((await execute(["git", "init", "--quiet"])).status === 0) output.print("made a git repository in .git");
}

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: "wx" });
}

/** `copies` are written as they are. */
async function create(
  files: Record<string, string>,
  output: Output,
  copies: Record<string, string> = {},
): Promise<void> {
  const taken = Object.keys({ ...files, ...copies }).find(existsSync);
  if (taken)
    throw new Failure(`${taken} is there already, so nothing is written`, "--name gives the host another name");
  const all = { ...files, ...(existsSync(".gitignore") ? {} : { ".gitignore": "/out/\n" }) };
  for (const [path, text] of Object.entries(all)) {
    const tidy = path.endsWith(".hc") ? format(text) : text;
    write(path, typeof tidy === "string" ? tidy : text);
    output.print(`wrote ${path}`);
  }
  for (const [path, text] of Object.entries(copies)) {
    write(path, text);
    output.print(`copied ${harmless(path)}`);
  }
  output.record({ files: Object.keys({ ...all, ...copies }) });
  await startRepository(output);
}

async function adopt(target: string, { name, sshConfig }: Options, output: Output): Promise<void> {
  try {
    parseAddress(target);
  } catch (error) {
    throw new UsageError(`--from: ${messageOf(error)}`);
  }
  const endpoint = endpointOf({ stem: "", address: null, user: null, port: null }, { target, sshConfig });
  const ending = new AbortController();
  try {
    const connection = await connect({ type: "ssh", endpoint }, ending.signal);
    const { file, text, copies, leftOut } = await describeMachine(connection, endpoint, name);
    await create({ [file]: text }, output, copies);
    const plan = await firstPlan(file, connection, output);
    output.print(showPlan(file, connection.session.name, plan, output.colors));
    output.record({ leftOut });
    const omissions = listOmissions(leftOut).map((line) => `  ${harmless(line)}`);
    if (omissions.length > 0) output.print(["\nLeft out, and left as it is on the machine:", ...omissions].join("\n"));
    if (Object.keys(copies).length > 0)
      output.print("\nhostc found no secret in the copies, but read them before you commit them.");
    output.print(`\nNext: edit ${file}, then \`hostc apply ${file}${sshConfig ? ` --ssh-config ${sshConfig}` : ""}\`.`);
  } finally {
    ending.abort();
  }
}

export async function init(options: Options, output: Output): Promise<number> {
  const { from, name = "server" } = options;
  if (!/^\w[\w.-]*$/.test(name)) throw new UsageError("--name takes letters, digits and _ . -");
  if (from !== undefined) {
    await adopt(from, options, output);
    return exitStatus.success;
  }
  if (options.name === undefined && existsSync("hosts") && readdirSync("hosts").some((each) => each.endsWith(".hc")))
    throw new Failure("hosts/ has hosts already, so nothing is written", "--name NAME or --from USER@ADDRESS adds one");
  const files = Object.entries(starterFiles(name)).filter(([path]) => !path.includes("/common/") || !existsSync(path));
  await create(Object.fromEntries(files), output);
  output.print(`\nNext: \`hostc apply hosts/${name}.hc --root out/${name}\` tries it on a directory.`);
  return exitStatus.success;
}
