import { readFile } from "node:fs/promises";
import { homedir } from "node:os";
import { resolve } from "node:path";
import { Failure, messageOf } from "../failure.ts";

export interface SecretSource {
  /** Where a relative `file:` starts. */
  folder: string;
  /** Asks at the terminal, without echo. */
  ask(question: string, twice: boolean): Promise<string>;
}

/** One value for every secret, for a machine that is thrown away. */
export interface StandIn {
  standIn: string;
}

type Scheme = (rest: string, source: SecretSource, isNew: boolean) => Promise<Buffer>;

const schemes = new Map<string, Scheme>([
  [
    "env",
    async (name) => {
      const value = process.env[name];
      if (!value) throw new Error(`the environment variable ${name} is ${value === "" ? "empty" : "not set"}`);
      return Buffer.from(value);
    },
  ],
  ["file", (path, { folder }) => readFile(resolve(folder, path.replace(/^~(?=\/)/, homedir())))],
  ["prompt", async (question, { ask }, isNew) => Buffer.from(await ask(question, isNew))],
]);

/** `isNew` says that nothing exists yet to try the value against. */
export async function fetchSecret(reference: string, source: SecretSource | StandIn, isNew: boolean): Promise<Buffer> {
  if ("standIn" in source) return Buffer.from(source.standIn);
  const name = reference.slice(0, reference.indexOf(":"));
  try {
    const scheme = schemes.get(name);
    if (!scheme) throw new Error(`this version cannot read \`${name}:\` secrets; use env:, file: or prompt:`);
    return await scheme(reference.slice(name.length + 1), source, isNew);
  } catch (error) {
    throw new Failure(`cannot resolve the secret \`${reference}\`: ${messageOf(error)}`, "nothing was changed");
  }
}
