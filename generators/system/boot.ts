import * as z from "zod";
import { SecretText } from "./secret.ts";

/** How a host that hostc installs is unlocked and reached. */
const Boot = z.object({
  passphrase: SecretText.nullable(),
  kernelParams: z.array(z.string()),
  sshPort: z.number(),
  /** `network.dhcp`, and every link that `network` names. */
  dhcp: z.boolean(),
  links: z.array(
    z.object({
      name: z.string(),
      mac: z.string().nullable(),
      dhcp: z.boolean(),
      addresses: z.array(z.string()),
      /** For a bridge, bond or VLAN, as in `network.virtual`. */
      made: z
        .object({
          kind: z.string(),
          over: z.array(z.string()),
          mac: z.string().nullable(),
          id: z.number().nullable(),
          mode: z.string().nullable(),
        })
        .optional(),
    }),
  ),
  /** Without an address, it is where the host is. */
  dropbear: z
    .object({ port: z.number(), authorizedKeys: z.array(z.string()), address: z.string().optional() })
    .nullable(),
});
export type Boot = z.infer<typeof Boot>;

/** Present on a host that boots from ZFS generations. */
export const ZfsRoot = z.object({
  pool: z.string(),
  encryption: z.enum(["none", "luks", "native"]),
  /** The root is fresh at every boot. */
  impermanent: z.boolean(),
  /** On a fresh root: the state directories of packaged units are kept, but for what lies within `erased`. */
  keepsUnitState: z.boolean().optional(),
  erased: z.array(z.string()).optional(),
  /** Where file systems are mounted, in a system that a generation has stored without its storage. */
  blockPlaces: z.array(z.string()).optional(),
  /** One for each system disk. */
  esps: z.array(z.object({ disk: z.string(), device: z.string(), mountpoint: z.string() })),
  ...Boot.shape,
});
export type ZfsRoot = z.infer<typeof ZfsRoot>;

/** Present on a host that boots from a layout of its own. */
export const OwnRoot = z.object({
  /** What the system is unpacked into, parents first. */
  mounts: z.array(
    z.object({ place: z.string(), device: z.string(), format: z.string(), options: z.array(z.string()) }),
  ),
  /** The names of the disks that have an ESP. */
  bootDisks: z.array(z.string()),
  ...Boot.shape,
});
export type OwnRoot = z.infer<typeof OwnRoot>;
