import type { Host } from "../compiler/index.ts";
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

export function checkIdentity(context: Context): void {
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
