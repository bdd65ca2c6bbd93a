// What a guest finds around it in a network namespace of its own: DNS, DHCP and repositories.
import { mkdir } from "node:fs/promises";
import { connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { Dnsmasq } from "./dnsmasq.ts";
import { mirrorAddress } from "./mirror.ts";
import { handOver, type Namespace } from "./namespace.ts";
import { type GuestService, guestMac, tapName } from "./qemu-arguments.ts";
import { makeVendor, type Vendor, type VendorOptions } from "./vendor.ts";

/** The first three are as in QEMU's user network. */
export const addresses = {
  guest: "10.0.2.15",
  router: "10.0.2.2",
  dns: "10.0.2.3",
  vendor: "10.0.2.200",
  mirror: "10.0.2.201",
};

export interface DhcpOptions {
  /** True by default: the guest's card always gets `addresses.guest`. Otherwise the first client that asks gets it. */
  reserved?: boolean;
  /** The lease is a /32 that names a router, with no option 121. The rest is reached only through that router. */
  hostRoute?: boolean;
  /** More lines of dnsmasq.conf. */
  more?: string[];
}

export interface NetworkOptions {
  dhcp?: DhcpOptions;
  /** More names for the DNS, each with its address. */
  names?: Record<string, string>;
  vendor?: VendorOptions;
  /** Relays connections to the Debian mirror that this machine's apt uses, under that mirror's name. */
  mirror?: boolean;
}

export interface LabNetwork {
  /** There if the options ask for one. */
  vendor?: Vendor;
  hasMirror: boolean;
  /** Changes the DHCP server's settings. It remembers its leases. */
  setDhcp(options: DhcpOptions): Promise<void>;
  /** What dnsmasq has logged: every query and lease. */
  log(): string;
  /** For running a program of this machine in the guest's network. */
  namespace: Namespace;
  stop(): Promise<void>;
}

/** How a virtual machine is attached. A container lives in the namespace itself. */
interface Attachment {
  services: GuestService[];
  /** From a guest's port to a port of 127.0.0.1. */
  forwards: Map<number, number>;
}

function dhcpSettings({ reserved = true, hostRoute = false, more = [] }: DhcpOptions): string[] {
  return [
    ...[`dhcp-range=${addresses.guest},10.0.2.99,12h`, "dhcp-sequential-ip", "dhcp-authoritative", "no-ping"],
    ...[`dhcp-option=option:router,${addresses.router}`, `dhcp-option=option:dns-server,${addresses.dns}`],
    ...(reserved ? [`dhcp-host=${guestMac},${addresses.guest}`] : []),
    ...(hostRoute ? ["dhcp-option=option:netmask,255.255.255.255"] : []),
    ...more,
  ];
}

/** A container shares the namespace, and its systemd-resolved needs port 53 of 127.0.0.53. */
const besideResolved = ["bind-interfaces", `listen-address=127.0.0.1,${addresses.dns}`];

function mirrorRelay() {
  const { hostname, port, protocol } = new URL(mirrorAddress() ?? "");
  const number = Number(port) || (protocol === "https:" ? 443 : 80);
  const serve = (near: Socket) => {
    const far = connect(number, hostname).on("error", () => near.destroy());
    near.on("close", () => far.destroy());
    near.pipe(far).pipe(near);
  };
  return { hostname, port: number, serve };
}

/** The connection comes from the vendor's address, so a guest with a /32 can answer only through its router. */
function forward(namespace: Namespace, guestPort: number, hostPort: number): Promise<Server> {
  const relay = namespace.command(["nc", "-N", "-s", addresses.vendor, addresses.guest, String(guestPort)]);
  const server = createServer({ pauseOnConnect: true }, (socket) => handOver(socket, relay)).unref();
  return new Promise((resolve, reject) =>
    server.on("error", reject).listen(hostPort, "127.0.0.1", () => resolve(server)),
  );
}

export async function startNetwork(
  namespace: Namespace,
  directory: string,
  options: NetworkOptions,
  machine?: Attachment,
): Promise<LabNetwork> {
  const { services = [], forwards = [] } = machine ?? {};
  const own = new Set([addresses.dns, addresses.vendor, addresses.mirror, ...services.map(({ address }) => address)]);
  const tap = `ip tuntap add ${tapName} mode tap\nip address add ${addresses.router}/24 dev ${tapName}\nip link set ${tapName} up`;
  const onLoopback = [...own].map((address) => `ip address add ${address}/32 dev lo`);
  await namespace.must(["ip link set lo up", ...(machine ? [tap] : []), ...onLoopback].join("\n"));

  await mkdir(join(directory, "vendor"));
  const vendor = options.vendor && (await makeVendor(join(directory, "vendor"), options.vendor));
  const mirror = options.mirror ? mirrorRelay() : undefined;
  const names = {
    ...(vendor && { [vendor.hostname]: addresses.vendor }),
    ...(mirror && { [mirror.hostname]: addresses.mirror }),
    ...options.names,
  };
  const records = Object.entries(names).map(([name, address]) => `host-record=${name},${address}`);
  const dnsmasq = new Dnsmasq(namespace, directory);
  const setDhcp = (dhcp: DhcpOptions) =>
    dnsmasq.start([...records, ...(machine ? dhcpSettings(dhcp) : besideResolved)]);
  await setDhcp(options.dhcp ?? {});

  const servers = await Promise.all([
    ...(vendor ? [namespace.listen(addresses.vendor, 443, vendor.serve)] : []),
    ...(mirror ? [namespace.listen(addresses.mirror, mirror.port, mirror.serve)] : []),
    ...services.map(({ address, port, command }) =>
      namespace.listen(address, port, (socket) => handOver(socket, ["sh", "-c", `exec ${command}`])),
    ),
    ...[...forwards].map(([guestPort, hostPort]) => forward(namespace, guestPort, hostPort)),
  ]);
  return {
    vendor: vendor?.vendor,
    hasMirror: mirror !== undefined,
    setDhcp,
    log: () => dnsmasq.log(),
    namespace,
    async stop() {
      for (const server of servers) server.close();
      await dnsmasq.stop();
    },
  };
}
