// The real Tailscale and Headscale, from the folder that TAILSCALE names, in a network that leads nowhere else.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Container, check, startContainer, type VendorOptions, waitFor } from "../lab/index.ts";

const programs = process.env.TAILSCALE ?? "";
const controlAddress = "10.77.0.1";

export const loginServer = `http://${controlAddress}:8080`;
export const domain = "tail.test";

export function whyNoTailscale() {
  const lacking = ["tailscale", "tailscaled", "headscale"].filter(
    (name) => !programs || !existsSync(join(programs, name)),
  );
  return lacking.length > 0 ? `TAILSCALE names no folder with ${lacking.join(", ")}` : undefined;
}

// It uploads no logs, and the relay of the lab has no certificate.
const unit = `[Unit]
After=systemd-resolved.service
[Service]
Type=notify
Environment=TS_DEBUG_USE_DERP_HTTP=1 TS_DEBUG_FIREWALL_MODE=nftables
ExecStart=/usr/sbin/tailscaled --no-logs-no-support --state=/var/lib/tailscale/tailscaled.state --socket=/run/tailscale/tailscaled.sock --port=41641
RuntimeDirectory=tailscale
StateDirectory=tailscale
StateDirectoryMode=0700
[Install]
WantedBy=multi-user.target
`;

function vendor(): VendorOptions {
  const copies = {
    "usr/bin/tailscale": join(programs, "tailscale"),
    "usr/sbin/tailscaled": join(programs, "tailscaled"),
  };
  const files = { "usr/lib/systemd/system/tailscaled.service": unit };
  return { url: "https://pkgs.tailscale.com/stable/debian", packages: [{ name: "tailscale", files, copies }] };
}

const settings = {
  server_url: loginServer,
  listen_addr: `${controlAddress}:8080`,
  noise: { private_key_path: "/var/lib/headscale/noise" },
  prefixes: { v4: "100.64.0.0/10", v6: "fd7a:115c:a1e0::/48" },
  derp: {
    urls: [],
    auto_update_enabled: false,
    server: {
      ...{ enabled: true, region_id: 999, region_code: "lab", region_name: "lab", ipv4: controlAddress },
      ...{ stun_listen_addr: `${controlAddress}:3478`, private_key_path: "/var/lib/headscale/derp" },
    },
  },
  disable_check_updates: true,
  logtail: { enabled: false },
  database: { type: "sqlite", sqlite: { path: "/var/lib/headscale/db" } },
  policy: { mode: "database" },
  dns: { magic_dns: true, base_domain: domain, override_local_dns: false },
  unix_socket: "/var/lib/headscale/socket",
};

/** A control server in a container, and more containers on a bridge of that one. */
export class Tailnet {
  private readonly members: Container[] = [];

  private constructor(readonly control: Container) {}

  static async start() {
    const control = await startContainer({ network: {} });
    await check(["cp", join(programs, "headscale"), join(control.root, "usr/local/bin")]);
    await control.must(
      `mkdir -p /etc/headscale /var/lib/headscale; cat >/etc/headscale/config.yaml
ip link add lan type bridge; ip address add ${controlAddress}/24 dev lan; ip link set lan up
systemd-run --unit=headscale headscale serve`,
      { input: JSON.stringify(settings) },
    );
    await waitFor("Headscale", async () => (await control.run("headscale users list")).status === 0);
    return new Tailnet(control);
  }

  async addMachine() {
    const guest = await startContainer({ packages: ["ca-certificates"], network: { vendor: vendor() } });
    const number = this.members.push(guest) + 1;
    await guest.network.namespace.must(
      `ip link add lan0 type veth peer name port${number} netns ${this.control.network.namespace.path}
ip address add 10.77.0.${number}/24 dev lan0; ip link set lan0 up; ip route add default via ${controlAddress}`,
    );
    await this.control.must(`ip link set port${number} master lan up`);
    return guest;
  }

  setPolicy(policy: object) {
    return this.control.must("cat >/root/policy.json; headscale policy set -f /root/policy.json", {
      input: JSON.stringify(policy),
    });
  }

  async makeKey(...flags: string[]) {
    return (await this.control.must(`headscale preauthkeys create --reusable ${flags.join(" ")}`)).trim();
  }

  async nodes() {
    return JSON.parse(await this.control.must("headscale nodes list -o json"));
  }

  async stop() {
    await Promise.all([this.control, ...this.members].map((each) => each.stop()));
  }
}
