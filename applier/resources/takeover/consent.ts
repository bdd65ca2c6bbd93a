import { quote } from "../../../compiler/escape/shell.ts";
import type { Planner } from "../../plan/planner.ts";
import type { Situation } from "../../plan/resource.ts";

/** Refuses the plan unless the user has agreed to this loss, which is then still noted. */
export function requireConsent(
  kind: string,
  name: string,
  loss: string,
  { consents }: Situation,
  planner: Planner,
): void {
  const consent = `${kind}:${name}`;
  if (consents.includes(consent)) planner.note(kind, name, loss);
  else planner.refuse(kind, name, `${loss}; to agree, add --consent ${quote(consent)}`, consent);
}
