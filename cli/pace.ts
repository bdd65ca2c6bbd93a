import type { SilenceLimit } from "../target/session.ts";
import type { Output } from "./output.ts";
import { isTerminal } from "./streams.ts";

export interface Pace {
  /** How many hosts are worked on at once. */
  parallel: number;
  /** For how many seconds a host may be silent while it is logged in to or planned. */
  timeout: number;
}

/** A jump host's sshd starts to drop logins when it has more than ten under way. */
export const defaultPace: Pace = { parallel: 10, timeout: 120 };

/** A login may be waiting for the user. Where ssh asks by itself, hostc cannot tell when, and leaves the limit to it. */
export function loginSilenceLimit({ timeout }: Pace, { screen }: Output): SilenceLimit {
  return { seconds: timeout, isExcused: () => screen.isAsking || (isTerminal(2) && !process.env.SSH_ASKPASS_REQUIRE) };
}

/** Comes before the logins to several hosts. */
export async function shareTerminal(hosts: number, output: Output): Promise<void> {
  if (hosts > 1 && isTerminal(2)) await (await import("./ssh-questions.ts")).relaySshQuestions(output);
}
