// Debian 12's systemd-networkd ignores changes to a link that has failed, so a login would confirm them untried.

import { sh } from "../../target/shell/script.ts";
import { rowsOf } from "../plan/output.ts";
import type { Resource } from "../plan/resource.ts";
import { networkd } from "./units/steps.ts";

export const failedLinks: Resource<string[]> = {
  async probe({ session, machine, scope }) {
    if (scope !== "host" || machine.level !== "running" || machine.release !== "bookworm") return [];
    const look = sh`[ ! -d /run/systemd/netif/links ] || networkctl --no-legend --no-pager list 2>/dev/null || :`;
    const rows = rowsOf((await session.read("list the links", look)).replace(/^ +/gm, ""), / +/);
    return rows.flatMap(([, name = "", , , setup]) => (setup === "failed" ? [name] : []));
  },

  plan(links, { consents }, planner) {
    if (!planner.isTriggered("reload", networkd)) return;
    for (const name of links) {
      const consent = `link:${name}`;
      if (consents.includes(consent)) continue;
      const risk = "systemd-networkd has failed on it, so new settings would take hold untried at the next boot";
      planner.refuse("link", name, `${risk}; reboot first, or add --consent ${consent}`, consent);
    }
  },
};
