// What the tests of services share: a key for generated secrets, a cable between containers, and an ACME authority.
import { join } from "node:path";
import { generateIdentity } from "age-encryption";
import { type Container, check, type Guest } from "../lab/index.ts";
import { hostc, Subject, sshFlags } from "./hostc.ts";

export const withAgeKey = async () => ({ HOSTC_IDENTITY: await generateIdentity() });

export async function subjectOn(guest: Guest, file?: string) {
  const subject = new Subject(sshFlags(guest), file);
  subject.env = await withAgeKey();
  return subject;
}

interface Controller {
  folder: string;
  env: NodeJS.ProcessEnv;
}

async function secret({ folder: cwd, env }: Controller, verb: string, file: string) {
  const { status, stdout, stderr } = await hostc(["secret", verb, file], { cwd, env });
  if (status !== 0) throw new Error(stderr);
  return stdout;
}

export const secretIn = (controller: Controller, file: string) => secret(controller, "show", file);
export const rotate = (controller: Controller, file: string) => secret(controller, "generate", file);

const cable = `nsenter --net="$1" ip link add lan0 type veth peer name lan0 netns "$2"
nsenter --net="$1" sh -c 'ip address add 10.9.0.1/24 dev lan0 && ip link set lan0 up'
nsenter --net="$2" sh -c 'ip address add 10.9.0.2/24 dev lan0 && ip link set lan0 up'`;

/** The first gets 10.9.0.1, and the second 10.9.0.2. */
export const joinContainers = (...both: [Container, Container]) =>
  check(["sh", "-ec", cable, "sh", ...both.map(({ root }) => join(root, "../network"))]);

/**
 * Starts pebble, which looks names up at `resolver`, and writes the root of what it issues to /etc/pebble/root.pem.
 * Answers with the lines that make a proxy on the same guest use it.
 */
export async function startPebble(guest: Guest, resolver: string) {
  const pebble = {
    listenAddress: "127.0.0.1:14000",
    managementListenAddress: "127.0.0.1:15000",
    httpPort: 80,
    tlsPort: 443,
  };
  const config = JSON.stringify({
    pebble: { ...pebble, certificate: "/etc/pebble/tls.pem", privateKey: "/etc/pebble/tls.key" },
  });
  const certificate = await guest.must(
    `{ apt-get update -q; apt-get install -qy pebble curl openssl; } >&2
mkdir -p /etc/pebble; cd /etc/pebble; cat >config.json
openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=pebble -addext subjectAltName=IP:127.0.0.1 -keyout tls.key -out tls.pem
systemd-run --unit=pebble -E PEBBLE_VA_NOSLEEP=1 -E PEBBLE_WFE_NONCEREJECT=0 pebble -config /etc/pebble/config.json -dnsserver ${resolver}
curl -fsS --retry 30 --retry-delay 1 --retry-connrefused --cacert tls.pem https://127.0.0.1:15000/roots/0 >root.pem
cat tls.pem`,
    { input: config },
  );
  return `proxy.acme { directory = "https://127.0.0.1:14000/dir", email = "admin@example.org", certificate = ${JSON.stringify(certificate)} }`;
}
