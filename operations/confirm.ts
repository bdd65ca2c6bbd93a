import { Failure } from "../target/failure.ts";
import type { Frontend } from "./frontend.ts";

export async function requireConfirmation(question: string, frontend: Frontend): Promise<void> {
  if (!(await frontend.confirm(question))) throw new Failure("not confirmed, so nothing is changed");
}
