import { chmodSync, readdirSync, readFileSync, realpathSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { readText } from "../../compiler/load/files.ts";
import { toDiagnostic } from "../../compiler/problem.ts";
import { type Decoded, decode } from "../../lang/decode.ts";
import { DiagnosticError } from "../../lang/diagnostic.ts";
import { format } from "../../lang/format.ts";
import { Source } from "../../lang/source.ts";
import { exitStatus, type Output } from "../output.ts";

function modulesIn(path: string): string[] {
  if (!statSync(path, { throwIfNoEntry: false })?.isDirectory()) return [path];
  return readdirSync(path, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith(".") && name !== "node_modules")
    .filter((entry) => entry.isDirectory() || (entry.isFile() && entry.name.endsWith(".hc")))
    .flatMap(({ name }) => modulesIn(join(path, name)))
    .sort();
}

function formatted(name: string, { text, fault }: Decoded, output: Output): string | undefined {
  const result = fault ? [fault] : format(text);
  if (typeof result === "string") return result;
  const source = new Source(name, text);
  output.sourceOf = () => text;
  output.report(
    result.map(({ code, message, help, start, end }) => ({
      severity: "error",
      ...{ code, message, help },
      spans: [source.span(start, end)],
    })),
  );
  return undefined;
}

/** The file is whole at every moment, and stays what a link points to. */
function rewrite(file: string, text: string): void {
  const real = realpathSync(file);
  const temporary = join(dirname(real), `.${basename(real)}.${process.pid}`);
  writeFileSync(temporary, text, { flag: "wx", mode: 0o600 });
  chmodSync(temporary, statSync(real).mode);
  renameSync(temporary, real);
}

export function fmt(paths: string[], { check }: { check?: boolean }, output: Output): number {
  const changed: string[] = [];
  let failed = false;
  for (const file of new Set((paths.length > 0 ? paths : ["."]).flatMap(modulesIn))) {
    const piped = file === "-" ? readFileSync(0) : undefined;
    const decoded = piped ? decode(piped) : readText(file);
    if (!("text" in decoded)) throw new DiagnosticError([toDiagnostic({ ...decoded, places: [] })]);
    const text = formatted(piped ? "<stdin>" : file, decoded, output);
    if (text === undefined) failed = true;
    else if (piped && !check) output.screen.write(1, text);
    else if (!Buffer.from(text).equals(piped ?? readFileSync(file))) {
      changed.push(file);
      if (!check) rewrite(file, text);
      output.print(check ? `${file} is not formatted` : `formatted ${file}`);
    }
  }
  output.record({ changed });
  return failed || (check && changed.length > 0) ? exitStatus.failure : exitStatus.success;
}
