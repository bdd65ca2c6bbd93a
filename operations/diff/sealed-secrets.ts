import { readFileSync, statSync } from "node:fs";
import type { Change } from "../../applier/plan/plan.ts";
import type { System } from "../../generators/system/index.ts";
import { generatedFile, generatedPrefix } from "../../target/secrets/generated.ts";
import { locate } from "../../target/secrets/source.ts";

/** Undefined for a reference to anything but an encrypted file that is there. */
function sealedBytes(reference: string, folder: string): Buffer | undefined {
  const path = (/^age:(.+)/s.exec(reference) ?? /^sops:([^#]+)/.exec(reference))?.[1];
  const file = reference.startsWith(generatedPrefix)
    ? generatedFile(reference.slice(generatedPrefix.length), folder)
    : path && locate(path, folder);
  return file && statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file) : undefined;
}

/** The system's secrets whose encrypted files differ between the two folders. None is decrypted. */
export function changedSecrets(system: System, folderBefore: string, folder: string): Change[] {
  const references = new Set<string>();
  JSON.stringify(system, (key, value: unknown) => {
    if (key === "secret" && typeof value === "string") references.add(value);
    return value;
  });
  return [...references].flatMap((name): Change[] => {
    const [before, after] = [sealedBytes(name, folderBefore), sealedBytes(name, folder)];
    if (!before || !after || before.equals(after)) return [];
    return [{ action: "update", kind: "secret", name, details: ["its encrypted file changes"] }];
  });
}
