import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, it } from "vitest";
import { loadBuiltins } from "../../compiler/index.ts";
import { printConfigType } from "../../scripts/config-type.ts";
import { repository, scratch } from "./harness.ts";

/** A module, a change to it, a file that reads what changed, and what the type checker then says there. */
const changes = [
  ["ssh/ssh.hc", "option ssh.port:", "option ssh.mainPort:", "generators/storage/boot.ts", /'"port"'/],
  ["storage/datasets.hc", "renamedFrom:", "was:", "generators/storage/datasets.ts", /'renamedFrom' does not exist/],
  ["storage/content/lvm.hc", "  group:", "  vg:", "generators/storage/members.ts", /'group' does not exist/],
  ["way-back.hc", "timeout: duration", "timeout: string", "generators/tasks.ts", /'string' is not assignable/],
  ["systemd.hc", "  timer:", "  own:", "generators/systemd/activators.ts", /'timer' is missing/],
  ["backup/names.hc", "takesSnapshots:", "snaps:", "operations/status/options.ts", /'takesSnapshots' does not exist/],
] as const;

it("fails the type check where a module renames or retypes what TypeScript reads", () => {
  const modules = scratch();
  cpSync(join(repository, "modules"), modules, { recursive: true });
  for (const [module, before, after] of changes) {
    const file = join(modules, module);
    writeFileSync(file, readFileSync(file, "utf8").replace(before, after));
  }
  const { config } = ts.readConfigFile(join(repository, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, repository);
  const host = ts.createCompilerHost(options);
  host.readFile = (file) =>
    file.endsWith("/config/generated.ts") ? printConfigType(loadBuiltins(modules)) : ts.sys.readFile(file);
  const readers = changes.map(([, , , reader]) => join(repository, reader));
  const program = ts.createProgram(readers, options, host);
  const errorsIn = (file: string) =>
    program
      .getSemanticDiagnostics(program.getSourceFile(join(repository, file)))
      .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))
      .join("\n");

  for (const [, , , reader, error] of changes) expect(errorsIn(reader), reader).toMatch(error);
  expect(errorsIn("generators/storage/properties.ts")).toBe("");
}, 60_000);
