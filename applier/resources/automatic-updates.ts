import * as z from "zod";
import { sh } from "../../target/shell/script.ts";
import { defineKind } from "../plan/kind.ts";

/** Reports an automatic update that has failed or is overdue. Its one thing is the program of modules/updates/. */
export const automaticUpdates = defineKind({
  name: "automaticUpdates",
  wanted: z.object({}),
  stored: z.never(),
  belongsTo: "host",
  needs: "running",

  async probe({ wanted }, { session, verifying }) {
    const [program] = wanted.keys();
    if (program === undefined || verifying) return "";
    const script = sh`[ -x ${program} ] && [ -e /etc/systemd/system/hostc-update.timer ] || exit 0
echo "now $(date +%s)"
${program} state 2>&1 || echo 'failed its state cannot be read'`;
    return session.read("ask about automatic updates", script);
  },

  plan(_, said, __, planner) {
    const field = (name: string): string | undefined => new RegExp(`^${name} (.*)`, "m").exec(said)?.[1];
    const [failed, waits] = [field("failed"), field("waits")];
    const complain = (reason: string): void =>
      planner.warn("error", "update", "automatic", "update", `${reason}; see \`journalctl -u 'hostc-update*'\``);
    if (failed !== undefined) complain(`has failed: ${failed}`);
    else if (Number(field("now")) > Number(field("due")))
      complain(`is overdue${waits === undefined ? "" : `, since ${waits}`}`);
    return new Map<string, never>();
  },
});
