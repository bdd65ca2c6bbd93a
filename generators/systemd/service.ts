import { escapeExecLine, programFault } from "../../compiler/escape/unit-exec.ts";
import { warnOfUnsplitCommand } from "../command.ts";
import { type Config, secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import { escapeEnvironmentValue } from "../escape/environment-file.ts";
import { escapeEnvironmentAssignment } from "../escape/unit-environment.ts";
import { checkOwner } from "../paths/access.ts";
import type { SecretText } from "../system/index.ts";
import { shown } from "../text.ts";
import { type UnitSpec, unitSpec } from "./unit-spec.ts";

type ServiceOptions = Config["systemd"]["services"][string];

/** What nearly every daemon can live with: the network and writable, executable memory are left open. */
const HARDENING = {
  NoNewPrivileges: "yes",
  ProtectSystem: "strict",
  ProtectHome: "yes",
  PrivateTmp: "yes",
  PrivateDevices: "yes",
  ProtectClock: "yes",
  ProtectControlGroups: "yes",
  ProtectHostname: "yes",
  ProtectKernelLogs: "yes",
  ProtectKernelModules: "yes",
  ProtectKernelTunables: "yes",
  RestrictNamespaces: "yes",
  RestrictRealtime: "yes",
  RestrictSUIDSGID: "yes",
  LockPersonality: "yes",
  ProtectProc: "invisible",
  RestrictAddressFamilies: "AF_UNIX AF_INET AF_INET6 AF_NETLINK",
  // Enough for a daemon that starts as root to bind its port, set up its files and become another user.
  CapabilityBoundingSet: "CAP_CHOWN CAP_DAC_OVERRIDE CAP_FOWNER CAP_KILL CAP_NET_BIND_SERVICE CAP_SETGID CAP_SETUID",
  SystemCallFilter: "@system-service",
  SystemCallErrorNumber: "EPERM",
  SystemCallArchitectures: "native",
};

export function serviceSpec(context: Context, key: string): UnitSpec {
  const options = context.read("systemd", "services", key);
  const spec = unitSpec(context, "service", key, options);
  const { body, option } = spec;
  const { command, environment, user, group, harden } = options;
  // An ExecStart that begins by clearing the list can only be meant for a packaged unit.
  spec.own = command.length > 0 || Boolean(body.values("ExecStart")[0]);
  if (spec.own) body.suggest({ Type: "exec" });
  if (command.length > 0) {
    checkCommand(context, [...option, "command"], command);
    body.set("ExecStart", escapeExecLine(command), "command");
  }
  if (user !== null) checkOwner(context, [...option, "user"], user);
  if (group !== null) checkOwner(context, [...option, "group"], group);
  body.set("User", user, "user");
  body.set("Group", group, "group");
  addEnvironment(context, spec, environment);
  if (harden) {
    const granted = body.values("AmbientCapabilities").filter((list) => !list.startsWith("~"));
    body.suggest({ ...HARDENING, CapabilityBoundingSet: [HARDENING.CapabilityBoundingSet, ...granted].join(" ") });
  }

  const isOneshot = body.values("Type").at(-1) === "oneshot";
  spec.ends = isOneshot && !/^(yes|true|on|1)$/.test(body.values("RemainAfterExit").at(-1) ?? "");
  if (spec.own && !isOneshot && body.values("ExecStart").length > 1 && command.length === 0) {
    const help = 'set `service.Type = "oneshot"`, or move the earlier ones to `service.ExecStartPre`';
    context.invalid([...option, "service", "ExecStart"], `${spec.name} has several commands`, help);
  }
  return spec;
}

function checkCommand(context: Context, option: string[], [program = "", ...words]: string[]): void {
  const fault = programFault(program);
  const help =
    "give the program's path, then each argument as an item of its own; `service.ExecStart` takes systemd's syntax";
  if (fault) context.invalid(option, `the program ${shown(program)} ${fault}`, help);
  else warnOfUnsplitCommand(context, option, [program, ...words]);
  if (words.some((word) => word.includes("\0"))) context.invalid(option, "an argument cannot hold a NUL");
}

function addEnvironment(context: Context, spec: UnitSpec, environment: ServiceOptions["environment"]): void {
  const secretLines: SecretText["secret"] = [];
  for (const [name, value] of Object.entries(environment)) {
    const option = [...spec.option, "environment", name];
    const parts = secretText(typeof value === "object" ? value : String(value)).secret;
    const literals = parts.filter((part) => typeof part === "string");
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      const help = "a name has letters, digits and _, and does not start with a digit";
      context.invalid(option, `${shown(name)} is not a variable name`, help);
    } else if (/[\0\p{Noncharacter_Code_Point}]/u.test(literals.join(""))) {
      context.invalid(option, `systemd would drop ${name}, which holds a NUL or a Unicode noncharacter`);
    } else if (literals.length === parts.length) {
      spec.body.add("Environment", [escapeEnvironmentAssignment(name, literals.join(""))], "environment");
    } else {
      const last = "environment-file" as const;
      const escaped = parts.map((part) =>
        typeof part === "string"
          ? escapeEnvironmentValue(part)
          : { ...part, escape: part.escape ? [part.escape, last].flat() : last },
      );
      secretLines.push(`${name}="`, ...escaped, '"\n');
    }
  }
  if (secretLines.length === 0) return;
  // systemd reads the name as a pattern, in which a backslash would escape the next character.
  const path = `/etc/hostc/environment/${spec.name.replaceAll("\\", "+")}`;
  spec.environmentFile = { path, content: { secret: secretLines } };
  spec.body.add("EnvironmentFile", [path], "environment");
}
