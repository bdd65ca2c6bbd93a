// What the installer and the generations need to know about a host that boots from ZFS.
import { type Context, type SecretValue, secretText } from "../context.ts";
import type { ZfsRoot } from "../system/index.ts";
import { generateAccess } from "./boot.ts";
import type { Layer } from "./config.ts";

export function generateZfsRoot(context: Context, layers: Layer[]): ZfsRoot | null {
  if (!context.read<boolean>("zfsRoot", "enable")) return null;
  const encryption = context.read<ZfsRoot["encryption"]>("zfsRoot", "encryption");
  const passphrase = encryption === "none" ? null : context.read<SecretValue | null>("zfsRoot", "passphrase");
  if (passphrase === "") context.invalid(["zfsRoot", "passphrase"], "the passphrase of the root is empty");
  const impermanent = context.read<boolean>("impermanence", "enable");
  return {
    pool: "zroot",
    encryption,
    passphrase: passphrase === null ? null : secretText(passphrase),
    impermanent,
    ...(impermanent && {
      keepsUnitState: context.read<boolean>("impermanence", "keepUnitState"),
      erased: context.read<string[]>("impermanence", "erase"),
    }),
    esps: layers.flatMap(({ disk, partition, device, system, content }) =>
      system && partition === "esp" && content.type === "filesystem" && content.mountpoint !== null
        ? [{ disk, device, mountpoint: content.mountpoint }]
        : [],
    ),
    ...generateAccess(context),
  };
}
