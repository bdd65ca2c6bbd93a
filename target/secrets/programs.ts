/** The secrets that the user's own programs hold. Arguments only name a secret; its value comes through a pipe. */

import { existsSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { execa, plainly } from "../execa.ts";
import { indent, messageOf } from "../failure.ts";
import { locate, type SecretSource } from "./source.ts";

const whereToGet = {
  sops: "Debian has no package of it, so take the `sops` package from https://github.com/getsops/sops/releases",
  pass: "install the package `pass`",
  op: "install the package `1password-cli` from 1Password's own repository",
};

type Program = keyof typeof whereToGet;

/** What a program may ask on: the terminal, only a window of its own, or nothing. */
type Questions = "terminal" | "window" | "none";

const fewAtOnce = pLimit(4);

function environmentFor(questions: Questions): NodeJS.ProcessEnv {
  if (questions !== "none") return process.env;
  // gpg's agent would open a window, or find the terminal by GPG_TTY.
  const options = `${process.env.PASSWORD_STORE_GPG_OPTS ?? ""} --pinentry-mode=error`;
  return { ...process.env, PASSWORD_STORE_GPG_OPTS: options };
}

async function capture(program: Program, args: string[], questions: Questions): Promise<Buffer> {
  const child = execa(program, args, {
    ...plainly,
    encoding: "buffer",
    stdin: questions === "terminal" ? "inherit" : "ignore",
    // sops writes its questions there.
    stderr: questions === "terminal" ? ["pipe", "inherit"] : "pipe",
    env: environmentFor(questions),
    // In a session of its own, it cannot open /dev/tty.
    detached: questions === "none",
  });
  // execa's own message would quote the value.
  const { exitCode, signal, stdout, stderr, code, cause } = await child;
  if (child.pid === undefined) {
    const missing = `\`${program}\` is not on the PATH; ${whereToGet[program]}`;
    throw new Error(code === "ENOENT" ? missing : `cannot run \`${program}\`: ${messageOf(cause)}`);
  }
  if (exitCode === 0) return Buffer.from(stdout);
  const complaint = Buffer.from(stderr).toString();
  const ending = signal ? `was ended by ${signal}` : `failed with status ${exitCode}`;
  throw new Error(`\`${program}\` ${ending}${complaint.trim() && `:\n${indent(complaint)}`}`);
}

function run(program: Program, args: string[], { lendTerminal }: SecretSource): Promise<Buffer> {
  const start = (questions: Questions): Promise<Buffer> => fewAtOnce(() => capture(program, args, questions));
  return lendTerminal ? lendTerminal((hasTerminal) => start(hasTerminal ? "terminal" : "window")) : start("none");
}

function filled(value: Buffer): Buffer {
  if (value.length === 0) throw new Error("its value is empty");
  return value;
}

/** `db/password` as `--extract` takes it. That syntax has no escapes: sops drops the outer quotes and no more. */
function treePath(key: string): string {
  if (key.startsWith("[")) return key;
  return key
    .split("/")
    .map((name) => (/^\d+$/.test(name) ? `[${name}]` : `["${name}"]`))
    .join("");
}

/** What sops prints for a number, a date, a bool or null in YAML. A string may look the same. */
const SCALAR_LINE = /^(?:[\d.+-][\w.:+-]*|true|false|null)\n$/;

export async function fromSops(rest: string, source: SecretSource): Promise<Buffer> {
  const mark = rest.indexOf("#");
  if (mark < 0) return filled(await run("sops", ["--decrypt", locate(rest, source.folder)], source));
  const args = ["--decrypt", "--extract", treePath(rest.slice(mark + 1)), locate(rest.slice(0, mark), source.folder)];
  const value = filled(await run("sops", args, source));
  if (!SCALAR_LINE.test(value.toString("latin1"))) return value;
  // Only a string comes out the same in every format. Anything else has its line break from sops.
  const asJson = await run("sops", ["--output-type", "json", ...args], source);
  if (asJson.equals(value)) return value;
  if (asJson.toString() === "null") throw new Error("its value is null");
  return value.subarray(0, -1);
}

/** By the custom of `pass`, the first line is the password and the others are notes. */
export async function fromPass(rest: string, source: SecretSource): Promise<Buffer> {
  const name = rest.replace(/#all$/, "");
  const place = join(process.env.PASSWORD_STORE_DIR || join(homedir(), ".password-store"), name);
  // `pass show` would succeed, with a listing.
  if (!existsSync(`${place}.gpg`) && statSync(place, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error("that is a folder of the password store, not an entry");
  }
  const entry = await run("pass", ["show", "--", name], source);
  if (name !== rest) return filled(entry);
  const [first = ""] = entry.toString("latin1").split(/\r?\n/);
  if (first.startsWith("-----BEGIN ")) {
    throw new Error(`only the first line is taken, which would cut this key short; write \`pass:${name}#all\``);
  }
  return filled(Buffer.from(first, "latin1"));
}

export async function fromOnePassword(rest: string, source: SecretSource): Promise<Buffer> {
  return filled(await run("op", ["read", "--no-newline", `op:${rest}`], source));
}
