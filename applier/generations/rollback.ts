import type { System } from "../../generators/system/index.ts";
import { Failure } from "../../target/failure.ts";
import { fingerprintOfKey, holdsOneOf } from "../../target/held-keys.ts";
import type { Remark } from "../plan/plan.ts";
import type { Generation, Generations } from "./records.ts";

/**
 * The generation to return to: the one that was named, or the newest before the current that has not failed. Where
 * generations do not boot, packages keep their versions, so one that differs only in those is passed over.
 */
export function chooseGeneration({ all, current }: Generations, named: number | undefined): number {
  const now = all.find(({ number }) => number === current);
  const differs = ({ kernel, fingerprint }: Generation): boolean => kernel !== "" || fingerprint !== now?.fingerprint;
  const chosen = all.find((each) =>
    named === undefined ? each.number < current && each.status !== "failed" && differs(each) : each.number === named,
  );
  if (chosen) return chosen.number;
  const known = all.map(({ number }) => number).join(", ");
  throw new Failure(
    named === undefined ? `there is no generation before ${current}` : `there is no generation ${named}`,
    known ? `the host has ${known}` : "each apply that changes the config makes one",
  );
}

function loginsOf({ users, zfsRoot, ownRoot }: System): Map<string, string[]> {
  const dropbear = (zfsRoot ?? ownRoot)?.dropbear;
  const logins = users.map(({ name, authorizedKeys }) => [name, authorizedKeys] as [string, string[]]);
  return new Map([...logins, ...(dropbear ? [["dropbear", dropbear.authorizedKeys] as [string, string[]]] : [])]);
}

/** Who could log in after a rollback and cannot now, and whether the user still could. */
export function accessWarnings(now: System, then: System, login: string, held: ReadonlySet<string> | null): Remark[] {
  const [current, earlier] = [loginsOf(now), loginsOf(then)];
  const revived = [...earlier].flatMap(([name, keys]) => {
    const valid = new Set(current.get(name)?.map(fingerprintOfKey));
    return keys
      .filter((key) => !valid.has(fingerprintOfKey(key)))
      .map((key) => ({
        kind: "key",
        name: `${fingerprintOfKey(key)} of ${name}`,
        reason: "was revoked, and comes back",
      }));
  });
  const dropped = [login, "dropbear"]
    .filter((name) => held && holdsOneOf(held, current.get(name) ?? []) && !holdsOneOf(held, earlier.get(name) ?? []))
    .map((name) => ({
      kind: "key",
      name: `of ${name}`,
      reason: "the one that you use is dropped, and you hold no other",
    }));
  return [...revived, ...dropped];
}
