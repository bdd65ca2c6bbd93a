import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { relative } from "node:path";
import { Failure, messageOf } from "../failure.ts";
import { generatedFile } from "./generated.ts";
import { locate, type SecretSource } from "./source.ts";

/** One value for every secret, for a machine that is thrown away. */
export interface StandIn {
  standIn: string;
}

type Scheme = (rest: string, source: SecretSource, isNew: boolean) => Promise<Buffer>;

async function fromAge(path: string, { folder, ask }: SecretSource): Promise<Buffer> {
  const [{ parseSealed }, { keyringFor }] = await Promise.all([import("./age/sealed.ts"), import("./age/keyring.ts")]);
  const sealed = parseSealed(await readFile(locate(path, folder)));
  return (await keyringFor(ask)).open(sealed);
}

async function fromGenerated(name: string, source: SecretSource): Promise<Buffer> {
  const file = generatedFile(name, source.folder);
  if (existsSync(file)) return fromAge(file, source);
  const shown = relative(".", file);
  throw new Failure(
    `there is no ${shown}`,
    `get it from version control; \`hostc secret generate ${shown}\` makes a new value`,
  );
}

const schemes = new Map<string, Scheme>([
  [
    "env",
    async (name) => {
      const value = process.env[name];
      if (!value) throw new Error(`the environment variable ${name} is ${value === "" ? "empty" : "not set"}`);
      return Buffer.from(value);
    },
  ],
  ["file", (path, { folder }) => readFile(locate(path, folder))],
  ["age", fromAge],
  ["generate", fromGenerated],
  ["sops", async (rest, source) => (await import("./programs.ts")).fromSops(rest, source)],
  ["pass", async (rest, source) => (await import("./programs.ts")).fromPass(rest, source)],
  ["op", async (rest, source) => (await import("./programs.ts")).fromOnePassword(rest, source)],
  ["prompt", async (question, { ask }, isNew) => Buffer.from(await ask(question, isNew))],
]);

/** `isNew` says that nothing exists yet to try the value against. */
export async function fetchSecret(reference: string, source: SecretSource | StandIn, isNew: boolean): Promise<Buffer> {
  if ("standIn" in source) return Buffer.from(source.standIn);
  const name = reference.slice(0, reference.indexOf(":"));
  try {
    const scheme = schemes.get(name);
    if (!scheme) throw new Error(`there is no scheme \`${name}\``);
    return await scheme(reference.slice(name.length + 1), source, isNew);
  } catch (error) {
    const help = (error instanceof Failure && error.help) || "nothing was changed";
    throw new Failure(`cannot resolve the secret \`${reference}\`: ${messageOf(error)}`, help);
  }
}
