import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { expect, it } from "vitest";
import { pipe } from "../../target/copy.ts";
import { execute, mustExecute } from "../../target/process.ts";

it("fails with an input that breaks before the first program has started", async () => {
  const input = createReadStream("/nonexistent");
  await expect(execute(["true"], { input })).rejects.toThrow("ENOENT");
});

it("gives the status and the output as they are, and each line as it comes", async () => {
  const lines = [];
  const script = "cat; printf 'a\\303' >&2; sleep 0.1; printf '\\251\\nb\\n' >&2; exit 3";
  const result = await execute(["sh", "-c", script], {
    input: Readable.from(["in\n\n"]),
    onLine: (line) => lines.push(line),
  });
  expect([result, lines]).toEqual([{ status: 3, stdout: "in\n\n", stderr: "aé\nb\n" }, ["aé", "b"]]);
});

it("lets the input answer the output", async () => {
  const input = new PassThrough();
  const onOutput = (text) => text === "ready" && input.end("go\n");
  expect(await mustExecute("talk", ["sh", "-c", "printf ready; cat"], { input, onOutput })).toBe("readygo\n");
});

it("ends with the program, although its input is still open", async () => {
  expect((await execute(["sh", "-c", "exit 4"], { input: new PassThrough() })).status).toBe(4);
});

it("names the package of a program that is missing", async () => {
  const path = process.env.PATH;
  process.env.PATH = "/nonexistent";
  const error = await execute(["qemu-img"]).catch((caught) => caught);
  process.env.PATH = path;
  expect([error.message, error.help]).toEqual([
    "cannot run qemu-img: it is not on the PATH",
    "it is in Debian's package `qemu-utils`",
  ]);
});

it("does not wait for the children of a program that has run out of time", async () => {
  const script = "(while echo on >&2; do sleep 0.2; done) & wait";
  expect((await execute(["sh", "-c", script], { timeoutMs: 300 })).status).toBe(255);
});

it("pipes more than execa would hold, and reports the end that failed", async () => {
  const size = "120000000";
  await pipe("copy", ["head", "-c", size, "/dev/zero"], ["sh", "-c", `[ "$(wc -c)" = ${size} ]`]);
  await expect(pipe("copy", ["yes"], ["sh", "-c", "echo full >&2; exit 1"])).rejects.toThrow("full");
  await expect(pipe("copy", ["sh", "-c", "echo gone >&2; exit 1"], ["cat"])).rejects.toThrow("gone");
});
