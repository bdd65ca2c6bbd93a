import type { Host } from "../compiler/index.ts";
import type { Diagnostic } from "../lang/diagnostic.ts";
import { generateAccounts } from "./accounts/index.ts";
import { createContext } from "./context.ts";
import { checkIdentity, identityOf } from "./identity.ts";
import { generatePackages } from "./packages.ts";
import { generatePaths } from "./paths/index.ts";
import { generateStorage } from "./storage/index.ts";
import type { System } from "./system/index.ts";
import { generateUnits } from "./systemd/index.ts";
import { generateTasks } from "./tasks.ts";

export { identityOf };

/**
 * What the host should be. The system is fit to apply only if no diagnostic is an error.
 * Throws `DiagnosticError` when a value that it reads cannot be evaluated.
 */
export function generate(host: Host): { system: System; diagnostics: Diagnostic[] } {
  const diagnostics: Diagnostic[] = [];
  const context = createContext(host, diagnostics);
  checkIdentity(context);
  const { units, entries } = generateUnits(context);
  const { tasks, preconditions, wayBack, deferred } = generateTasks(context);
  const locked = context.read("system", "locked");
  const resources = context.read("system", "resources");
  const { paths, validations } = generatePaths(context, entries, tasks);
  const system: System = {
    format: 1,
    host: identityOf(host),
    ...generatePackages(context),
    ...generateAccounts(context),
    ...paths,
    ...(Object.keys(locked).length > 0 && { locked }),
    units,
    tasks: [...validations, ...tasks],
    ...(Object.keys(resources).length > 0 && { resources }),
    preconditions,
    wayBack,
    ...generateStorage(context),
    deferred,
  };
  return { system, diagnostics };
}
