import { Failure, indent } from "../../../target/failure.ts";

export interface Problem {
  check:
    | "memory"
    | "lockdown"
    | "driver"
    | "address"
    | "key"
    | "machine"
    | "firmware"
    | "kexec"
    | "network"
    | "disk"
    | "host"
    | "passphrase"
    | "replica";
  message: string;
}

export function requireNoProblems(problems: readonly Problem[], ignore: readonly string[]): void {
  const left = problems.filter(({ check }) => !ignore.includes(check));
  if (left.length === 0) return;
  const list = left.map(({ check, message }) => indent(`${check}: ${message.replaceAll("\n", "\n  ")}`));
  throw new Failure(`the machine cannot be installed as it is, and no disk has changed:\n${list.join("\n")}`);
}
