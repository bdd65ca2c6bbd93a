import type { Host } from "../compiler/index.ts";
import { nearest } from "../lang/suggest.ts";
import { configOf } from "./config/index.ts";
import type { Context } from "./context.ts";
import type { Identity } from "./system/index.ts";
import { shown } from "./text.ts";

/** How to reach the host. Evaluates `host` and little else, so that a connection can be opened early. */
export function identityOf(host: Host): Identity {
  const { read, isSet } = configOf(host);
  const isRenamed = read("host", "formerStems").length > 0;
  return {
    stem: read("host", "stem"),
    ...(isRenamed && { firstStem: read("host", "firstStem"), formerStems: read("host", "vacatedStems") }),
    name: read("host", "name"),
    address: read("host", "address"),
    user: read("host", "user"),
    port: read("host", "port"),
    tags: read("host", "tags"),
    release: isSet("host", "release") ? read("host", "release") : null,
    arch: isSet("host", "arch") ? read("host", "arch") : null,
  };
}

/** The releases that hostc is tested on, and can install. */
export const testedReleases: readonly string[] = ["trixie", "bookworm"];

function checkRelease(context: Context): void {
  const option = ["host", "release"] as const;
  const release = context.read(...option);
  if (testedReleases.includes(release) || !context.isSet(...option)) return;
  const near = nearest(release, testedReleases);
  if (near) context.invalid(option, `there is no release ${shown(release)}`, `did you mean ${shown(near)}?`);
  else if (/^(old)*stable$|^testing$|^(debian|ubuntu)/.test(release))
    context.invalid(option, `${shown(release)} is not a codename`, "write VERSION_CODENAME from /etc/os-release");
}

export function checkIdentity(context: Context): void {
  checkRelease(context);
  const address = context.read("host", "address");
  const isHostAndPort = /^[^:]*:\d+$/.test(address ?? "");
  if (address !== null && (isHostAndPort || !/^[\w:][\w.:%+-]*$/.test(address))) {
    context.invalid(
      ["host", "address"],
      `${shown(address)} is not a host name or an IP address`,
      "the user and the port go in `host.user` and `host.port`",
    );
  }
  const user = context.read("host", "user");
  if (user !== null && context.isSet("host", "user") && !/^\w[\w.@-]*$/.test(user)) {
    context.invalid(["host", "user"], `${shown(user)} is not a user name`);
  }
}
