import { statSync } from "node:fs";
import { relative } from "node:path";
import type { Host } from "../../compiler/index.ts";
import type { Diagnostic } from "../../lang/diagnostic.ts";
import { locate } from "../../target/secrets/source.ts";

/** Completes "the file …". Undefined also where that cannot be told, as in a folder that only root may read. */
function faultOf(file: string): string | undefined {
  try {
    return statSync(file).isDirectory() ? "is a folder" : undefined;
  } catch (error) {
    return /^(ENOENT|ENOTDIR)$/.test((error as NodeJS.ErrnoException).code ?? "") ? "is missing" : undefined;
  }
}

/** For a host that has compiled. Each reference is looked at once, however many hosts share it, and no file is opened. */
export function missingSecretFiles(host: Host): Diagnostic[] {
  return host.evaluation.program.modules.flatMap((module) =>
    module.takeSecrets().flatMap(({ reference, range }): Diagnostic[] => {
      const path = (/^(?:file|age):(.+)/s.exec(reference) ?? /^sops:([^#]+)/.exec(reference))?.[1];
      const file = path === undefined ? undefined : locate(path, module.directory);
      const fault = file && faultOf(file);
      if (!file || !fault) return [];
      const shown = relative(".", file).startsWith("../") ? file : relative(".", file);
      const help = reference.startsWith("age:")
        ? `get it from version control, or make it with \`hostc secret edit ${shown}\``
        : "a plan or an apply that needs this secret fails without it";
      const spans = [module.span(range.start, range.end)];
      return [
        { severity: "warning", code: "invalid", message: `the secret's file \`${shown}\` ${fault}`, spans, help },
      ];
    }),
  );
}
