import pLimit from "p-limit";
import type { Upgrade } from "../../applier/plan/plan.ts";
import { findPending } from "../../applier/resources/packages/pending.ts";
import { readState, requireOwnState } from "../../applier/state/state.ts";
import type { Host } from "../../compiler/index.ts";
import type { System } from "../../generators/system/index.ts";
import { messageOf, UsageError } from "../../target/failure.ts";
import { probeMachine } from "../../target/machine.ts";
import type { Pace } from "../apply/pace.ts";
import { loginSilenceLimit } from "../apply/pace.ts";
import { Connections } from "../connections.ts";
import { type ErrorReport, errorReportOf } from "../error-report.ts";
import { compileFleet, type FleetOptions, openFleet } from "../fleet.ts";
import type { Frontend } from "../frontend.ts";
import { type NewerImage, newerImages } from "../images/pin.ts";
import { readRebootReasons } from "../reboot/ask-host.ts";
import { requireOneHost, type TargetOptions } from "../targets.ts";

export type UpdatesOptions = FleetOptions & TargetOptions & Pace;

export interface HostUpdates {
  packages: Upgrade[];
  keptBack: Upgrade[];
  images: NewerImage[];
  rebootNeeded: boolean;
  rebootReasons: string[];
}

export type UpdatesReport = Map<string, HostUpdates | { error: ErrorReport }>;

/** What `apply --upgrade` would bring to each host. It changes nothing, and one host's failure does not stop the others. */
export async function listUpdates(
  paths: string[],
  options: UpdatesOptions,
  frontend: Frontend,
): Promise<UpdatesReport> {
  const { fleet, systems } = compileFleet(await openFleet(paths, options, frontend), frontend);
  requireOneHost(options, systems.size);
  await frontend.expectLogins(systems.size);
  const connections = new Connections(options, frontend);
  const digests = new Map<string, Promise<string>>();

  const ask = async (host: Host, system: System): Promise<HostUpdates> => {
    const connection = await connections.to(host, fleet, loginSilenceLimit(options, frontend));
    const { session } = connection;
    frontend.notify({ type: "state", host: host.name, state: "working", text: "look for updates" });
    const [{ packages, keptBack }, rebootReasons] = await session.within({ seconds: options.timeout }, async () => {
      const [machine, stored] = await Promise.all([probeMachine(connection), readState(session, false)]);
      requireOwnState(stored, system.host, session.name);
      if (machine.level === "directory")
        throw new UsageError(`${session.name} holds no Debian system, or you are not root`);
      return Promise.all([
        findPending({ session, system, machine, state: stored.state }),
        machine.level === "running" ? readRebootReasons(session) : [],
      ]);
    });
    const images = options.root === undefined ? await newerImages(host, system, digests, frontend) : [];
    return { packages, keptBack, images, rebootNeeded: rebootReasons.length > 0, rebootReasons };
  };

  const report = async ([host, system]: [Host, System]): Promise<[string, HostUpdates | { error: ErrorReport }]> => {
    const { name } = host;
    try {
      const found = await ask(host, system);
      frontend.notify({ type: "state", host: name, state: "done", text: "asked" });
      return [name, found];
    } catch (error) {
      if (error instanceof UsageError) throw error;
      frontend.notify({ type: "error", error, host: name });
      frontend.notify({ type: "state", host: name, state: "failed", text: messageOf(error) });
      return [name, { error: errorReportOf(error) }];
    }
  };
  try {
    const names = fleet.hosts.map(({ name }) => name);
    return new Map(await frontend.watch(names, () => pLimit(options.parallel).map(systems, report)));
  } finally {
    connections.close();
  }
}
