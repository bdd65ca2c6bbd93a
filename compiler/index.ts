/** The compiler: from `.hc` files to each host's merged configuration. */

export type { Host } from "./host.ts";
export { stringifyJson, toJson } from "./json.ts";
export { type BuiltinModules, loadBuiltins } from "./load/builtins.ts";
export { prepareBuiltins } from "./load/prepare-builtins.ts";
export { readStoredBuiltins, storeBuiltins } from "./load/stored-builtins.ts";
export { formatOptionPath, parseOptionPath } from "./option-path.ts";
export type { Json, Scalar, SecretReference, Value } from "./value.ts";
export { Duration, isList, isMap, Percent, Secret, Size } from "./value.ts";
export { openWorkspace, type Workspace, type WorkspaceOptions } from "./workspace.ts";
