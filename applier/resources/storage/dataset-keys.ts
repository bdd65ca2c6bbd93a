import type { Dataset } from "../../../generators/system/index.ts";
import { lines, type Script, sh } from "../../../target/shell/script.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Found } from "./dataset-facts.ts";

/** Loads an encryption root's key and stores it, but only a key that ZFS has accepted. */
export function keyScript({ name, encryption }: Dataset, key: Script, isStored = false): Script {
  const keyFile = encryption?.keyFile;
  return lines([
    sh`if [ "$(zfs list -H -o keystatus ${name})" = available ]; then set -- -n; else set --; fi`,
    sh`${key} | zfs load-key "$@" -L prompt ${name}`,
    keyFile && !isStored
      ? sh`[ "$(${key})" = "$(cat ${keyFile} 2>/dev/null)" ] || ${key} | keep_key ${keyFile}`
      : false,
    sh`zfs set ${`keylocation=${keyFile ? `file://${keyFile}` : "prompt"}`} ${name}`,
  ]);
}

export function planKey(dataset: Dataset, found: Found, hasKeyFile: boolean, planner: Planner): void {
  const { name, encryption } = dataset;
  if (!encryption) return;
  const { keyFile, passphrase } = encryption;
  const loaded = found.get("keystatus")?.value === "available";
  const stored =
    found.get("keylocation")?.value === (keyFile ? `file://${keyFile}` : "prompt") && (!keyFile || hasKeyFile);
  if (loaded && stored) return;
  const key =
    keyFile && hasKeyFile
      ? sh`stored_key ${name} ${keyFile}`
      : planner.printSecret(passphrase, `the passphrase of ${name}`);
  const details = [loaded ? `its key comes from ${keyFile ?? "a prompt"}` : "load its key"];
  planner.change("datasets", { action: "update", kind: "dataset", name, details }, keyScript(dataset, key, hasKeyFile));
}
