import type { Host } from "../compiler/index.ts";
import { nearest } from "../lang/suggest.ts";
import type { Context } from "./context.ts";
import type { Identity } from "./system/index.ts";
import { shown } from "./text.ts";

/** How to reach the host. Evaluates `host` and little else, so that a connection can be opened early. */
export function identityOf(host: Host): Identity {
  const field = <Name extends keyof Identity>(name: Name) => host.get(["host", name]) as Identity[Name];
  const stated = <Name extends keyof Identity>(name: Name) => (host.isSet(["host", name]) ? field(name) : null);
  return {
    stem: field("stem"),
    name: field("name"),
    address: field("address"),
    user: field("user"),
    port: field("port"),
    tags: [...field("tags")],
    release: stated("release"),
    arch: stated("arch"),
  };
}

/** The releases that hostc is tested on, and can install. */
export const testedReleases: readonly string[] = ["trixie", "bookworm"];

function checkRelease(context: Context): void {
  const option = ["host", "release"];
  const release = context.read<string>(...option);
  if (testedReleases.includes(release) || !context.host.isSet(option)) return;
  const near = nearest(release, testedReleases);
  if (near) context.invalid(option, `there is no release ${shown(release)}`, `did you mean ${shown(near)}?`);
  else if (/^(old)*stable$|^testing$|^(debian|ubuntu)/.test(release))
    context.invalid(option, `${shown(release)} is not a codename`, "write VERSION_CODENAME from /etc/os-release");
}

export function checkIdentity(context: Context): void {
  checkRelease(context);
  const address = context.read<string | null>("host", "address");
  const isHostAndPort = /^[^:]*:\d+$/.test(address ?? "");
  if (address !== null && (isHostAndPort || !/^[\w:][\w.:%+-]*$/.test(address))) {
    context.invalid(
      ["host", "address"],
      `${shown(address)} is not a host name or an IP address`,
      "the user and the port go in `host.user` and `host.port`",
    );
  }
  const user = context.read<string | null>("host", "user");
  if (user !== null && context.host.isSet(["host", "user"]) && !/^\w[\w.@-]*$/.test(user)) {
    context.invalid(["host", "user"], `${shown(user)} is not a user name`);
  }
}
