import type { SilenceLimit } from "../../target/session.ts";
import type { Frontend } from "../frontend.ts";

export interface Pace {
  /** How many hosts are worked on at once. */
  parallel: number;
  /** For how many seconds a host may be silent while it is logged in to or planned. */
  timeout: number;
}

/** A jump host's sshd starts to drop logins when it has more than ten under way. */
export const defaultPace: Pace = { parallel: 10, timeout: 120 };

/** A login may be waiting for the user. */
export function loginSilenceLimit({ timeout }: Pace, frontend: Frontend): SilenceLimit {
  return { seconds: timeout, isExcused: () => frontend.mayBeAsking() };
}
