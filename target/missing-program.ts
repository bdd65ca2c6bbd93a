import { Failure } from "./failure.ts";

/** The outside programs that the controller runs, with the Debian package of each. */
const packages: Readonly<Record<string, string>> = {
  ssh: "openssh-client",
  "ssh-add": "openssh-client",
  "ssh-keygen": "openssh-client",
  "ssh-keyscan": "openssh-client",
  sh: "dash",
  env: "coreutils",
  tar: "tar",
  unshare: "util-linux",
  "qemu-img": "qemu-utils",
  "qemu-system-x86_64": "qemu-system-x86",
};

/** Why a program did not start. */
export function cannotRun(program: string, error: NodeJS.ErrnoException): Failure {
  const name = packages[program];
  if (error.code !== "ENOENT") return new Failure(`cannot run ${program}: ${error.message}`);
  return new Failure(`cannot run ${program}: it is not on the PATH`, name && `it is in Debian's package \`${name}\``);
}
