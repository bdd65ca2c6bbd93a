import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { authorizedKeyFault } from "../../generators/accounts/authorized-key.ts";
import { missingTool } from "../lab/index.ts";
import { publicKey, scratch } from "./harness.ts";

it.skipIf(missingTool("ssh-keygen")).each(["ed25519", "ecdsa", "rsa"])(
  "takes the public half of an %s key only",
  (type) => {
    const path = join(scratch(), "key");
    execFileSync("ssh-keygen", ["-q", "-t", type, "-N", "", "-f", path]);
    expect(authorizedKeyFault(readFileSync(`${path}.pub`, "utf8"))).toBeUndefined();
    expect(authorizedKeyFault(readFileSync(path, "utf8"))).toMatch(/private key/);
  },
);

it.each(["restrict", 'from="192.0.2.0/24,::1",no-X11-forwarding', 'restrict,command="echo \\"ssh-rsa x\\", y"'])(
  "takes the options %s",
  (options) => expect(authorizedKeyFault(`${options} ${publicKey}`)).toBeUndefined(),
);

it.each([
  [publicKey.replace("ZulAh", "Z"), /cut short/],
  [publicKey.replace("ssh-ed25519", "ssh-rsa"), /damaged/],
  [`${publicKey}\n${publicKey}`, /several lines/],
  [`restirct ${publicKey}`, /restirct/],
  [`command="open ${publicKey}`, /not a public key/],
  ["~/.ssh/id_ed25519.pub", /not a public key/],
])("refuses %j", (line, fault) => expect(authorizedKeyFault(line)).toMatch(fault));
