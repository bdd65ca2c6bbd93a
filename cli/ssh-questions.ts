/** Several ssh processes would ask on the terminal at once. With bin/askpass.cjs, they ask through hostc instead. */

import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { packageRoot } from "../target/assets.ts";
import { harmless, type Output } from "./output.ts";
import { write } from "./streams.ts";
import { askSecret, confirm } from "./terminal.ts";

/** The text, ssh's hint of its kind, and the id of the process that asks. */
type Question = [text: string, hint: string, asker: number];

const choices = / \(yes\/no.*\)/;
/** Many logins share a jump host and a key. A password or a code is for one login only. */
const sameForAll = /key fingerprint is|^Enter passphrase for key/;

class Questions {
  private readonly answers = new Map<string, { answer: string; givenTo: Set<number> }>();

  constructor(private readonly output: Output) {}

  async answer([text, hint, asker]: Question, isWanted: () => boolean): Promise<string> {
    if (hint === "none") {
      this.output.progress(text);
      return "";
    }
    return this.output.screen.ask(async () => {
      const known = this.answers.get(text);
      // One that asks again was not content with the answer.
      if (known && !known.givenTo.has(asker)) {
        known.givenTo.add(asker);
        return known.answer;
      }
      if (!isWanted()) return "";
      const lines = harmless(text.replaceAll("\r", "")).split("\n");
      const last = lines.pop() ?? "";
      if (lines.length > 0) write(2, `${lines.join("\n")}\n`);
      const answer = await (hint === "confirm" || choices.test(last)
        ? confirm(last.replace(choices, "").trim()).then((yes) => (yes ? "yes" : "no"))
        : askSecret(last.replace(/:?\s*$/, ""), false));
      if (sameForAll.test(text)) this.answers.set(text, { answer, givenTo: new Set([asker]) });
      return answer;
    });
  }

  serve(socket: Socket): void {
    socket.on("error", () => {}).unref();
    createInterface({ input: socket })
      .on("error", () => {})
      .once("line", async (line) => {
        try {
          socket.end(`${await this.answer(JSON.parse(line) as Question, () => socket.writable)}\n`);
        } catch {
          // ssh takes no answer as a refusal, and says what it could not do.
          socket.destroy();
        }
      });
  }
}

/** Every ssh that starts from now on asks in turn, and so does its jump host's. */
export async function relaySshQuestions(output: Output): Promise<void> {
  // That is so already, or the user has a program of their own for this.
  if (/^(force|prefer)$/.test(process.env.SSH_ASKPASS_REQUIRE ?? "")) return;
  const folder = mkdtempSync(join(tmpdir(), "hostc-"));
  const tidy = (): void => rmSync(folder, { recursive: true, force: true });
  process.once("exit", tidy).once("SIGINT", () => {
    tidy();
    process.kill(process.pid, "SIGINT");
  });
  const path = join(folder, "ask");
  const questions = new Questions(output);
  await once(
    createServer((socket) => questions.serve(socket))
      .listen(path)
      .unref(),
    "listening",
  );
  Object.assign(process.env, {
    HOSTC_QUESTIONS: path,
    SSH_ASKPASS: join(packageRoot, "bin/askpass.cjs"),
    SSH_ASKPASS_REQUIRE: "force",
  });
}
