/** Something that the machine has and that its host file lacks. */
export interface Omission {
  kind: string;
  name: string;
  reason: string;
}

/** Puts a thing on the list with which `init --from` ends. */
export type LeaveOut = (kind: string, name: string, reason: string) => void;

/** One line for each kind and reason, with all the names that share them. */
export function listOmissions(omissions: readonly Omission[]): string[] {
  const groups = new Map<string, { kind: string; reason: string; names: Set<string> }>();
  for (const { kind, name, reason } of omissions) {
    const key = `${kind}\0${reason}`;
    const group = groups.get(key) ?? { kind, reason, names: new Set() };
    groups.set(key, group);
    group.names.add(name);
  }
  return [...groups.values()].map(({ kind, reason, names }) => `${kind} ${[...names].join(", ")}: ${reason}`);
}
