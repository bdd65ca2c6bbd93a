// A LUKS volume's extra keys. A token in its header names each one's slot, so planning needs no secret.
import * as z from "zod";
import type { Luks } from "../../../generators/system/index.ts";
import type { Session } from "../../../target/session.ts";
import { type Script, sh } from "../../../target/shell/script.ts";
import type { Subject } from "./subject.ts";

export interface ExtraKey {
  name: string;
  token: string;
  /** Undefined if the slot was removed and the token was not. */
  slot: string | undefined;
}

const Token = z.object({ type: z.string(), keyslots: z.array(z.string()), name: z.unknown().optional() });
const Metadata = z.object({ tokens: z.record(z.string(), Token) });

export async function probeExtraKeys(session: Session, { device }: Luks): Promise<ExtraKey[]> {
  const script = sh`have cryptsetup || exit 0
cryptsetup luksDump --dump-json-metadata ${device} || ! cryptsetup isLuks --type luks2 ${device} || exit`;
  const output = await session.read(`read the keys of ${device}`, script);
  return Object.entries(output === "" ? {} : Metadata.parse(JSON.parse(output)).tokens)
    .filter(([, { type }]) => type === "hostc")
    .map(([token, { name, keyslots }]) => ({ name: String(name), token, slot: keyslots[0] }));
}

/** The arguments of luksFormat that say how costly a passphrase is to try. */
export function costArguments(formatArgs: readonly string[]): string[] {
  return formatArgs.filter(
    (word, i) => /^--(pbkdf|iter-time)/.test(word) || /^--(pbkdf[a-z-]*|iter-time)$/.test(formatArgs[i - 1] ?? ""),
  );
}

export function planExtraKeys(volume: Luks, found: readonly ExtraKey[], key: () => Script, subject: Subject): void {
  const { device, extraKeys, formatArgs } = volume;
  for (const { name, passphrase } of extraKeys) {
    if (found.some((each) => each.name === name && each.slot !== undefined)) continue;
    const taken = found.flatMap(({ slot }) => slot ?? []).join(" ");
    const script = sh`own() { ${key()}; }\nextra() { ${subject.planner.printSecret(passphrase)}; }
add_luks_key ${device} ${name} ${taken} ${costArguments(formatArgs)}`;
    subject.change("update", [`add the key ${name}`], script);
  }
  for (const { name, token, slot } of found) {
    if (slot === undefined || extraKeys.some((each) => each.name === name)) continue;
    if (!subject.hasConsent(`the key ${name} has left the config, and opens it until it is removed`)) continue;
    // cryptsetup removes a slot only for a key that opens another.
    const script = sh`${key()} | cryptsetup luksKillSlot --key-file - ${device} ${slot}\ncryptsetup token remove --token-id ${token} ${device}`;
    subject.change("update", [`remove the key ${name}`], script);
  }
}
