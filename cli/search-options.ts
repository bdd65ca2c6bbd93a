import type { OptionEntry } from "../compiler/inspect/options.ts";

/** The options that do the job of a program or a file which their own words do not name. */
const STAND_INS: readonly (readonly [RegExp, readonly string[]])[] = [
  [/^cron(tab|job)?$/, ["systemd.timers", "systemd.timers.NAME.onCalendar", "systemd.services.NAME.command"]],
  [/^fstab$/, ["systemd.mounts", "systemd.swaps", "tmpfs"]],
  [/^(iptables|nftables|ufw)$/, ["firewall.enable", "firewall.allowTcp", "firewall.rules"]],
  [/^(openssh|sshd)$/, ["ssh.enable", "ssh.settings"]],
  [/^(ntp|chrony)$/, ["time.sync", "time.servers"]],
  [/^nameservers?$/, ["network.dns"]],
];

/** The best first: what the words name, then by path, then by documentation. With no words, all in their order. */
export function searchOptions(entries: OptionEntry[], words: string[]): OptionEntry[] {
  if (words.length === 0) return entries;
  const query = words.join(" ").toLowerCase();
  const has = (text: string): boolean => words.every((word) => text.toLowerCase().includes(word.toLowerCase()));
  // `hostname` names `host.name`.
  const joined = (text: string): string => text.toLowerCase().replace(/[. ]/g, "");
  // `users.ada.sudo` finds `users.NAME.sudo`.
  const isInstance = (path: string): boolean =>
    path.includes("NAME") &&
    new RegExp(`^${path.replace(/[^\w]/g, "\\$&").replaceAll("NAME", '("[^"]*"|[^.]+)')}$`).test(words.join(" "));
  const standIns = STAND_INS.find(([pattern]) => pattern.test(query))?.[1] ?? [];
  const ranks = [
    entries.filter(({ path }) => joined(path) === joined(query)),
    standIns.flatMap((wanted) => entries.filter(({ path }) => path === wanted)),
    entries.filter(({ path }) => path.toLowerCase().startsWith(`${query}.`)),
    entries.filter(({ path }) => has(path) || isInstance(path)),
    entries.filter(({ path, doc, type }) => has(`${path} ${type} ${doc ?? ""}`)),
  ];
  return [...new Set(ranks.flat())];
}
