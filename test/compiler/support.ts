import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";
import { loadBuiltins, openWorkspace, parseOptionPath, toJson } from "../../compiler/index.ts";
import { DiagnosticError } from "../../lang/diagnostic.ts";
import { renderDiagnostic } from "../../lang/render.ts";

const scratch = mkdtempSync(join(tmpdir(), "hostc-compiler-"));
afterAll(() => rmSync(scratch, { recursive: true, force: true }), 120_000);

/**
 * Writes files to a fresh folder and opens `host.hc` in it. A lone string is that file.
 * Files under `builtin/` are the built-in modules; there are no others.
 */
export function project(files, options = {}) {
  const dir = mkdtempSync(join(scratch, "p"));
  mkdirSync(join(dir, "builtin"));
  for (const [name, text] of Object.entries(typeof files === "string" ? { "host.hc": files } : files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  }
  const builtinsDir = join(dir, "builtin");
  const builtins = JSON.parse(JSON.stringify(loadBuiltins(builtinsDir)));
  const workspace = openWorkspace({
    ...options,
    builtins,
    builtinsDir,
    with: options.with?.map((file) => join(dir, file)),
  });
  const hostNamed = (name) => workspace.hosts([join(dir, `${name}.hc`)])[0];
  const render = (diagnostics) =>
    diagnostics
      .map((diagnostic) => renderDiagnostic(diagnostic, (file) => workspace.sourceOf(file), { color: false }))
      .join("\n\n")
      .replaceAll(`${dir}/`, "");
  return {
    dir,
    workspace,
    hostNamed,
    render,
    get host() {
      return hostNamed("host");
    },
  };
}

/** The JSON at a path. */
export function evaluate(files, path = "t") {
  return toJson(project(files).host.get(parseOptionPath(path)));
}

/** The value of an expression of some type, after some statements. */
export function compute(type, expression, before = "") {
  return evaluate(`${before}\noption t: ${type}\nt = (${expression})`);
}

export function diagnosticsOf(action) {
  try {
    action();
  } catch (error) {
    if (error instanceof DiagnosticError) return error.diagnostics;
    throw error;
  }
  return [];
}

export function check(files) {
  return project(files).host.check();
}

export function codes(files) {
  return check(files).map(({ code }) => code);
}

/** Each span as `file:line`. */
export function lines(spans) {
  return spans.map(({ file, line }) => `${file.split("/").at(-1)}:${line}`);
}
