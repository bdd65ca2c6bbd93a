import { CommanderError } from "commander";
import { UsageError } from "../target/failure.ts";
import { exitStatus, Output } from "./output.ts";
import { createProgram } from "./program.ts";
import { hasLostOutput, write } from "./streams.ts";

/** Read ahead of the parser, so that a wrong command line is answered in JSON too. */
function wantsJson(all: readonly string[]): boolean {
  const words = all.includes("--") ? all.slice(0, all.indexOf("--")) : all;
  return words.some(
    (word, i) => word === "--json" || word === "--format=json" || (word === "--format" && words[i + 1] === "json"),
  );
}

function withHint(error: string): string {
  const argument = /missing required argument '(hosts?|folder)'/.exec(error)?.[1];
  if (argument === undefined) return error;
  const hint = {
    hosts: "host files or their folder, as in hosts/*.hc or hosts/",
    folder: "the hosts' folder, as in hosts/",
  }[argument];
  return `${error}  help: give ${hint ?? "a host file, as in hosts/NAME.hc"}\n`;
}

async function main(words: string[]): Promise<number> {
  const output = new Output(wantsJson(words));
  let status: number = exitStatus.success;
  try {
    const program = createProgram(output, (result) => {
      status = result;
    });
    for (const command of [program, ...program.commands])
      command.configureOutput({
        writeOut: (text) => write(1, text),
        writeErr: (text) => write(2, text),
        outputError: (text, print) => print(withHint(text)),
      });
    await program.parseAsync(words, { from: "user" });
  } catch (error) {
    // Commander has printed its own words.
    const fromParser = error instanceof CommanderError;
    if (fromParser && error.exitCode === 0) return exitStatus.success;
    output.record({ error: fromParser ? { message: error.message } : output.fail(error) });
    status = fromParser || error instanceof UsageError ? exitStatus.usage : exitStatus.failure;
  }
  output.finish();
  return status;
}

void main(process.argv.slice(2)).then((status) => {
  // Once nothing is left to do, leaving at once spares Node taking its heap apart.
  process.once("beforeExit", () => process.exit(process.exitCode || (hasLostOutput() ? exitStatus.failure : status)));
});
