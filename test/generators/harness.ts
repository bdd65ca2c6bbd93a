import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { onTestFinished } from "vitest";
import { loadBuiltins, openWorkspace } from "../../compiler/index.ts";
import { generate } from "../../generators/index.ts";
import { System } from "../../generators/system/index.ts";
import { type Diagnostic, DiagnosticError, distinctDiagnostics } from "../../lang/diagnostic.ts";
import { renderDiagnostic } from "../../lang/render.ts";

export const repository = resolve(import.meta.dirname, "../..");
const builtinsDir = join(repository, "modules");
const builtins = loadBuiltins(builtinsDir);

export const publicKey =
  "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIMK/ohpnc/VtBQpFbRioxeH4PM6TWrocnCzoROxZulAh ada@example.org";

/** Files beside the host file, by relative name. */
type Neighbours = Record<string, string | Buffer>;

/** A directory that lasts as long as the current test. */
export function scratch(files: Neighbours = {}): string {
  const directory = mkdtempSync(join(tmpdir(), "hostc-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export function openHost(file: string) {
  const [host] = openWorkspace({ builtins, builtinsDir }).hosts([file]);
  if (!host) throw new Error(`${file} gave no host`);
  return host;
}

/** What `hostc check` finds in a host file named box.hc, and its system if it gets that far. */
export function compile(source: string, neighbours: Neighbours = {}) {
  const directory = scratch({ ...neighbours, "box.hc": source });
  let diagnostics: Diagnostic[] = [];
  let system: System | undefined;
  try {
    const host = openHost(join(directory, "box.hc"));
    diagnostics = [...host.check()];
    const generated = generate(host);
    system = generated.system;
    diagnostics.push(...generated.diagnostics);
  } catch (error) {
    if (!(error instanceof DiagnosticError)) throw error;
    diagnostics.push(...error.diagnostics);
  }
  // Places in built-in modules are left out, so that editing one does not rewrite the golden files.
  const report = distinctDiagnostics(diagnostics)
    .map((found) => ({ ...found, spans: found.spans.filter(({ file }) => resolve(file).startsWith(directory)) }))
    .map((found) => renderDiagnostic(found, (file) => readFileSync(file, "utf8"), { color: false }))
    .join("\n")
    .replace(/\S*hostc-test-\w+\//g, "");
  return { system, diagnostics, report };
}

/** The system of a host that must have no error or warning. */
export function systemOf(source: string, neighbours?: Neighbours): System {
  const { system, report } = compile(source, neighbours);
  if (report !== "") throw new Error(report);
  return System.parse(system);
}

function one<T>(items: T[], wanted: string, nameOf: (item: T) => string): T {
  const found = items.find((item) => nameOf(item) === wanted);
  if (!found) throw new Error(`there is no ${wanted} among: ${items.map(nameOf).join(", ")}`);
  return found;
}

export const named = <T extends { name: string }>(items: T[], name: string) => one(items, name, (item) => item.name);
export const at = <T extends { path: string }>(items: T[], path: string) => one(items, path, (item) => item.path);

export function textAt(system: System, path: string): string {
  const { content } = at(system.files, path);
  if (!("text" in content)) throw new Error(`${path} is not plain text`);
  return content.text;
}

/** Any text as a string of the language. */
export const literal = (text: string): string =>
  `"${[...text].map((character) => (/[\w ]/.test(character) ? character : `\\u{${character.codePointAt(0)?.toString(16)}}`)).join("")}"`;
