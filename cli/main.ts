import { CommanderError } from "commander";
import { exitStatus, Output, UsageError } from "./output.ts";
import { createProgram } from "./program.ts";

/** Read ahead of the parser, so that a wrong command line is answered in JSON too. */
function wantsJson(words: readonly string[]): boolean {
  return words.some(
    (word, i) => word === "--json" || word === "--format=json" || (word === "--format" && words[i + 1] === "json"),
  );
}

async function main(words: string[]): Promise<number> {
  const output = new Output(wantsJson(words));
  let status: number = exitStatus.success;
  try {
    await createProgram(output, (result) => {
      status = result;
    }).parseAsync(words, { from: "user" });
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

// A reader such as `head` may leave early, and a run must not die of that.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") process.exitCode = exitStatus.failure;
  });
}

void main(process.argv.slice(2)).then((status) => {
  process.exitCode ||= status;
});
