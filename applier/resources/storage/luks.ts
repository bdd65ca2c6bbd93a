import type { Luks } from "../../../generators/system/index.ts";
import { allows } from "../../machine.ts";
import type { Planner } from "../../plan/planner.ts";
import { namesOf, type Probe, type Resource } from "../../plan/resource.ts";
import { lines, type Script, sh } from "../../shell/script.ts";
import { type Content, judgeLayer, probeContents } from "./blocks.ts";

interface Facts {
  contents: Map<string, Content>;
  /** The device mapper's id of each volume's name, if it is taken. */
  mappings: string[];
  hasKeyFile: boolean[];
}

export function hasFile({ session }: Probe, path: string | null): Promise<boolean> | boolean {
  return path !== null && session.test(`look for ${path}`, sh`[ -s ${path} ]`);
}

/** `key` prints the passphrase. */
export function formatScript({ device, uuid, formatArgs }: Luks, key: Script): Script {
  return sh`if ! carries ${device} ${uuid}; then
  require_blank ${device}
  ${key} | cryptsetup luksFormat --batch-mode --type luks2 --uuid ${uuid} ${formatArgs} --key-file - ${device}
fi`;
}

export function openScript({ device, name }: Luks, key: Script): Script {
  return sh`${key} | cryptsetup open --allow-discards --key-file - ${device} ${name}`;
}

function planVolume(volume: Luks, i: number, facts: Facts, planner: Planner): void {
  const { name, device, uuid, keyFile } = volume;
  const verdict = judgeLayer("LUKS volume", name, volume, facts.contents.get(device), planner);
  const mapping = facts.mappings[i] ?? "";
  if (verdict === "skip") return;
  if (mapping !== "" && !mapping.includes(uuid.replaceAll("-", ""))) {
    planner.refuse("LUKS volume", name, `/dev/mapper/${name} is already another volume`);
    return;
  }
  const storesKey = keyFile !== null && (verdict === "make" || !facts.hasKeyFile[i]);
  if (mapping !== "" && !storesKey) return;
  if (volume.system) {
    planner.defer("LUKS volume", name, "is closed; a system disk is opened at boot");
    return;
  }
  const key =
    keyFile === null || storesKey
      ? planner.printSecret(volume.passphrase, `the passphrase of ${name}`)
      : sh`cat ${keyFile}`;
  const script = lines([
    verdict === "make" && formatScript(volume, key),
    mapping === "" ? openScript(volume, key) : sh`${key} | cryptsetup open --test-passphrase --key-file - ${device}`,
    storesKey && sh`${key} | keep_key ${keyFile}`,
  ]);
  const details = verdict === "make" ? [`on ${device}`] : [mapping === "" ? "open it" : `store its key in ${keyFile}`];
  planner.change(
    "volumes",
    { action: verdict === "make" ? "create" : "update", kind: "LUKS volume", name, details },
    script,
  );
  planner.comingDevices.add(`/dev/mapper/${name}`);
  if (verdict === "ours") planner.openedDevices.add(`/dev/mapper/${name}`);
}

export const luks: Resource<Facts> = {
  async probe(probe) {
    const volumes = allows(probe.machine, "installer") ? probe.system.luks : [];
    const mapping = (name: string): Script => sh`if [ -b /dev/mapper/${name} ]; then
  node=$(readlink -f /dev/mapper/${name})
  cat "/sys/class/block/\${node##*/}/dm/uuid"
fi`;
    const [contents, mappings, hasKeyFile] = await Promise.all([
      probeContents(
        probe,
        volumes.map(({ device }) => device),
      ),
      Promise.all(volumes.map(({ name }) => probe.session.read(`look at /dev/mapper/${name}`, mapping(name)))),
      Promise.all(volumes.map(({ keyFile }) => hasFile(probe, keyFile))),
    ]);
    return { contents, mappings, hasKeyFile };
  },

  plan(facts, { system }, planner) {
    if (planner.lacks("installer", "LUKS volume", namesOf(system.luks))) return;
    for (const [i, volume] of system.luks.entries()) planVolume(volume, i, facts, planner);
  },
};
