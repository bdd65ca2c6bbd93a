import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { format } from "../../lang/format.ts";
import { connect } from "../../target/connect.ts";
import { Failure, messageOf, UsageError } from "../../target/failure.ts";
import { execute } from "../../target/process.ts";
import { parseAddress } from "../../target/ssh.ts";
import type { Frontend } from "../frontend.ts";
import { hostPlanOf } from "../plan-report.ts";
import { endpointOf, type LoginOptions } from "../targets.ts";
import { describeBlankMachine, runsInstaller } from "./blank-machine.ts";
import { type Adoption, describeMachine, firstPlan } from "./from-machine.ts";
import { starterFiles } from "./starter.ts";

export interface InitOptions extends LoginOptions {
  name?: string;
}

async function startRepository(frontend: Frontend): Promise<void> {
  // git is welcome, but not needed.
  const inside = await execute(["git", "rev-parse", "--git-dir"]).catch(() => undefined);
  if (!inside || !/not a git repository/i.test(inside.stderr)) return;
  if ((await execute(["git", "init", "--quiet"])).status === 0)
    frontend.notify({ type: "result", text: "made a git repository in .git" });
}

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { flag: "wx" });
}

/** `copies` are written as they are. */
async function create(
  files: Record<string, string>,
  frontend: Frontend,
  copies: Record<string, string> = {},
): Promise<void> {
  const taken = Object.keys({ ...files, ...copies }).find(existsSync);
  if (taken)
    throw new Failure(`${taken} is there already, so nothing is written`, "--name gives the host another name");
  const all = { ...files, ...(existsSync(".gitignore") ? {} : { ".gitignore": "/out/\n" }) };
  for (const [path, text] of Object.entries(all)) {
    const tidy = path.endsWith(".hc") ? format(text) : text;
    write(path, typeof tidy === "string" ? tidy : text);
    frontend.notify({ type: "result", text: `wrote ${path}` });
  }
  for (const [path, text] of Object.entries(copies)) {
    write(path, text);
    frontend.notify({ type: "result", text: `copied ${path}` });
  }
  frontend.notify({ type: "data", fields: { files: Object.keys({ ...all, ...copies }) } });
  await startRepository(frontend);
}

function checkName(name: string | undefined): void {
  if (name !== undefined && !/^\w[\w.-]*$/.test(name)) throw new UsageError("--name takes letters, digits and _ . -");
}

/** Writes a host file that describes a running machine, and tells its first plan. */
export async function adopt(target: string, { name, ...login }: InitOptions, frontend: Frontend): Promise<Adoption> {
  checkName(name);
  try {
    parseAddress(target);
  } catch (error) {
    throw new UsageError(`--from: ${messageOf(error)}`);
  }
  const endpoint = endpointOf({ stem: "", address: null, user: null, port: null }, { ...login, target }, frontend);
  const ending = new AbortController();
  try {
    const connection = await connect({ type: "ssh", endpoint }, ending.signal);
    if (await runsInstaller(connection.session)) {
      const [file, text] = [`hosts/${name ?? "server"}.hc`, await describeBlankMachine(connection.session, endpoint)];
      await create({ [file]: text }, frontend);
      return { file, text, copies: {}, leftOut: [], isBlank: true };
    }
    const adoption = await describeMachine(connection, endpoint, name);
    const { file, text, copies } = adoption;
    await create({ [file]: text }, frontend, copies);
    const plan = await firstPlan(file, connection, frontend);
    frontend.notify({ type: "plan", plan: hostPlanOf(file, connection.session.name, plan) });
    return adoption;
  } finally {
    ending.abort();
  }
}

/** Writes a first host file into the current folder, and answers with the host's name. */
export async function startFleet(options: InitOptions, frontend: Frontend): Promise<string> {
  checkName(options.name);
  const { name = "server" } = options;
  if (options.name === undefined && existsSync("hosts") && readdirSync("hosts").some((each) => each.endsWith(".hc")))
    throw new Failure("hosts/ has hosts already, so nothing is written", "--name NAME or --from USER@ADDRESS adds one");
  const files = Object.entries(starterFiles(name)).filter(([path]) => !path.includes("/common/") || !existsSync(path));
  await create(Object.fromEntries(files), frontend);
  return name;
}
