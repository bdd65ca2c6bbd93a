// The settings in which sshd differs from Debian's sshd_config.

import { type Findings, linesOf } from "../../applier/resources/findings/findings.ts";
import { holdsSecret } from "../../applier/resources/findings/secret-text.ts";
import { printKey } from "../../lang/print.ts";
import { stringLiteral } from "../../lang/quote-string.ts";
import type { LeaveOut } from "./left-out.ts";
import { block, scalar } from "./print.ts";

/** By keyword in lower case: its first spelling, and every value that it is given. */
type Settings = Map<string, { keyword: string; values: string[] }>;

/** Their lines add up. Of any other keyword, sshd takes the first. */
const cumulative = /^((allow|deny)(users|groups)|acceptenv)$/;
/** These add up too, and a second mention would be an error or change their order. */
const notRepeatable = /^(listenaddress|hostkey|hostcertificate|subsystem)$/;

function pairOf(line: string): [string, string] {
  const [, keyword = "", value = ""] = /^\s*(\S+)\s*(.*)$/.exec(line) ?? [];
  return [keyword, value.includes('"') ? value : value.replace(/\s+#.*/, "").replace(/\s+/g, " ")];
}

/** The settings under each Match line; those for everyone are under "". A Match ends with the file that it is in. */
function parseSettings(text: string): Map<string, Settings> {
  const scopes = new Map<string, Settings>();
  const criteria = [""];
  for (const line of linesOf(text)) {
    const [keyword, value] = pairOf(line);
    if (line === "{") criteria.unshift(criteria[0] ?? "");
    else if (line === "}") criteria.shift();
    else if (/^match$/i.test(keyword)) criteria[0] = /^all$/i.test(value) ? "" : value;
    else if (/^\w+$/.test(keyword)) {
      const settings: Settings = scopes.get(criteria[0] ?? "") ?? new Map();
      const setting = settings.get(keyword.toLowerCase()) ?? { keyword, values: [] };
      setting.values.push(value);
      scopes.set(criteria[0] ?? "", settings.set(keyword.toLowerCase(), setting));
    }
  }
  return scopes;
}

function describeSettings(prefix: string, settings: Settings, leaveOut: LeaveOut): string[] {
  return [...settings].flatMap(([name, { keyword, values }]) => {
    const value = cumulative.test(name) ? values.join(" ") : (values[0] ?? "");
    if (notRepeatable.test(name))
      leaveOut("sshd setting", keyword, "a second mention would add to it, so it stays in the machine's file");
    else if (/command$|^setenv$/.test(name) && holdsSecret(value))
      leaveOut("sshd setting", keyword, "it seems to hold a secret");
    else
      return `${prefix}.${printKey(keyword)} = ${value === "yes" ? "true" : value === "no" ? "false" : scalar(value)}`;
    return [];
  });
}

/** Takes the keywords that have options of their own out of `settings`. */
function describeOptions(settings: Settings, effective: Settings | undefined, leaveOut: LeaveOut): (string | false)[] {
  const take = (name: string): string[] => {
    const written = settings.get(name)?.values ?? [];
    settings.delete(name);
    return written.length > 0 ? (effective?.get(name)?.values ?? written) : [];
  };
  const [port, ...extraPorts] = new Set(take("port"));
  const [passwords] = take("passwordauthentication");
  const [root] = take("permitrootlogin");
  if (take("authorizedkeysfile").length > 0)
    leaveOut(
      "sshd setting",
      "AuthorizedKeysFile",
      "list its paths in `ssh.authorizedKeysFiles` when hostc is to write the keys",
    );
  const asksOtherwise = passwords === "no" && effective?.get("kbdinteractiveauthentication")?.values[0] === "yes";
  if (asksOtherwise)
    leaveOut(
      "sshd setting",
      "PasswordAuthentication",
      "`ssh.passwordAuthentication = false` would also end keyboard-interactive logins",
    );
  return [
    port !== undefined && `port = ${scalar(port)}`,
    extraPorts.length > 0 && `extraPorts = [${extraPorts.map(scalar).join(", ")}]`,
    passwords !== undefined && !asksOtherwise && `passwordAuthentication = ${passwords === "yes"}`,
    root !== undefined && `permitRootLogin = ${stringLiteral(root.replace("without-", "prohibit-"))}`,
  ];
}

export function setsPort(found: Findings): boolean {
  return parseSettings(found("sshd")).get("")?.has("port") ?? false;
}

export function describeSshd(found: Findings, leaveOut: LeaveOut): string[] {
  const scopes = parseSettings(found("sshd"));
  const general: Settings = scopes.get("") ?? new Map();
  scopes.delete("");
  for (const [name, { values: stock }] of parseSettings(found("stock sshd")).get("") ?? []) {
    const setting = general.get(name);
    if (!setting) continue;
    const counted = cumulative.test(name) || notRepeatable.test(name) ? setting.values : setting.values.slice(0, 1);
    setting.values = counted.filter((value) => !stock.includes(value));
    if (setting.values.length === 0) general.delete(name);
  }
  const fields = [
    ...describeOptions(general, parseSettings(found("effective sshd")).get(""), leaveOut).filter(Boolean),
    ...describeSettings("settings", general, leaveOut),
    ...[...scopes].flatMap(([criteria, settings]) =>
      describeSettings(`match.${stringLiteral(criteria)}`, settings, leaveOut),
    ),
  ];
  return fields.length > 0 ? [block("ssh", ["enable = true", ...fields])] : [];
}
