import type { Resource } from "../plan/resource.ts";
import { accounts } from "./accounts/accounts.ts";
import { leftovers } from "./accounts/leftovers.ts";
import { apps } from "./apps/apps.ts";
import { automaticUpdates } from "./automatic-updates.ts";
import { bootFiles } from "./boot-files.ts";
import { data } from "./data.ts";
import { dataPlaces } from "./data-places.ts";
import { failedLinks } from "./failed-links.ts";
import { generatedSecrets } from "./generated-secrets.ts";
import { generation } from "./generation.ts";
import { host } from "./host.ts";
import { kernelModules } from "./kernel-modules.ts";
import { keys } from "./keys.ts";
import { mounts } from "./mounts.ts";
import { packages } from "./packages/packages.ts";
import { upgrades } from "./packages/upgrades.ts";
import { passphrases } from "./passphrase/resource.ts";
import { paths } from "./paths/paths.ts";
import { persisted } from "./persisted/persisted.ts";
import { release } from "./release/release.ts";
import { room } from "./room.ts";
import { sshd } from "./sshd/sshd.ts";
import { stem } from "./stem.ts";
import { datasets } from "./storage/datasets.ts";
import { delegations } from "./storage/delegations.ts";
import { pools } from "./storage/pools.ts";
import { blockDevices, zvolContents } from "./storage/stack.ts";
import { absentDevices } from "./storage/waiting.ts";
import { tasks } from "./tasks/tasks.ts";
import { units } from "./units/units.ts";
import { unpersisted } from "./unpersisted.ts";
import { wayBack } from "./way-back.ts";

/** In the order of planning: each may rely on what the earlier ones told the planner. */
export const resources: readonly Resource<unknown>[] = [
  generatedSecrets,
  wayBack,
  host,
  stem,
  release,
  packages,
  absentDevices,
  blockDevices,
  pools,
  room,
  datasets,
  zvolContents,
  passphrases,
  mounts,
  accounts,
  leftovers,
  persisted,
  delegations,
  keys,
  paths,
  sshd,
  kernelModules,
  apps,
  tasks,
  upgrades,
  units,
  failedLinks,
  data,
  dataPlaces,
  unpersisted,
  automaticUpdates,
  bootFiles,
  generation,
];
