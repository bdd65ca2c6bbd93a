import type { Job } from "../applier/converge.ts";
import type { Host } from "../compiler/index.ts";
import { configOf } from "../generators/config/index.ts";
import { compile, type Reporter } from "./fleet.ts";

const followed = ["release", "distribution", "arch"] as const;

/** Compiles a host again for a machine that differs from what the host's unset options assume. */
export function systemFor(host: Host, reporter: Reporter): NonNullable<Job["systemFor"]> {
  return (machine) => {
    const { read, isSet } = configOf(host);
    const differing = followed.filter(
      (name) => machine[name] !== "" && machine[name] !== read("host", name) && !isSet("host", name),
    );
    if (differing.length === 0) return undefined;
    return compile(
      host.assuming(Object.fromEntries(differing.map((name) => [`host.${name}`, machine[name]]))),
      reporter,
    );
  };
}
