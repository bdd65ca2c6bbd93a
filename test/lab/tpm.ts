import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";

/** Starts a software TPM for one run of QEMU, with which it ends. Deleting the folder makes it another chip. */
export function startTpm(folder: string): void {
  mkdirSync(folder, { recursive: true });
  const state = ["--tpmstate", `dir=${folder}`, "--ctrl", `type=unixio,path=${folder}/socket`];
  execFileSync("swtpm", ["socket", "--tpm2", "--daemon", "--terminate", ...state], { stdio: "ignore" });
}
