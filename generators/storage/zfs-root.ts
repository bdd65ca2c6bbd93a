// What the installer and the generations need to know about a host that boots from ZFS.

import type { StorageLayer } from "../config/index.ts";
import { secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { ZfsRoot } from "../system/index.ts";
import { generateAccess } from "./boot.ts";

export function generateZfsRoot(context: Context, layers: StorageLayer[]): ZfsRoot | null {
  if (!context.read("zfsRoot", "enable")) return null;
  const encryption = context.read("zfsRoot", "encryption");
  const passphrase = encryption === "none" ? null : context.read("zfsRoot", "passphrase");
  if (passphrase === "") context.invalid(["zfsRoot", "passphrase"], "the passphrase of the root is empty");
  const impermanent = context.read("impermanence", "enable");
  return {
    pool: "zroot",
    encryption,
    passphrase: passphrase === null ? null : secretText(passphrase),
    impermanent,
    ...(impermanent && {
      keepsUnitState: context.read("impermanence", "keepUnitState"),
      erased: context.read("impermanence", "erase"),
    }),
    esps: layers.flatMap(({ disk, partition, device, system, content }) =>
      system && partition === "esp" && content.type === "filesystem" && content.mountpoint !== null
        ? [{ disk, device, mountpoint: content.mountpoint }]
        : [],
    ),
    ...generateAccess(context),
  };
}
