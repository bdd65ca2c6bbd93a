import type { Job } from "../applier/converge.ts";
import type { Host } from "../compiler/index.ts";
import { configOf } from "../generators/config/index.ts";
import type { Machine } from "../target/machine.ts";
import { compile, type Reporter } from "./fleet.ts";

const followed = ["release", "distribution", "arch"] as const;

/** The host with what the machine is in the place of what its unset options assume. The same one if they agree. */
export function hostOn(host: Host, machine: Machine): Host {
  const { read, isSet } = configOf(host);
  const differing = followed.filter(
    (name) => machine[name] !== "" && machine[name] !== read("host", name) && !isSet("host", name),
  );
  if (differing.length === 0) return host;
  return host.assuming(Object.fromEntries(differing.map((name) => [`host.${name}`, machine[name]])));
}

/** Compiles a host again for a machine that differs from what the host's unset options assume. */
export function systemFor(host: Host, reporter: Reporter): NonNullable<Job["systemFor"]> {
  return (machine) => {
    const actual = hostOn(host, machine);
    return actual === host ? undefined : compile(actual, reporter);
  };
}
