// Packages for the lab's third-party repository.
import type { VendorOptions, VendorPackage } from "../lab/index.ts";

/** It makes its user and home only if the user is not there, as many real ones do. */
export function statefulPackage(name: string, more: Partial<VendorPackage> = {}): VendorPackage {
  const postinst = `#!/bin/sh -e
getent passwd ${name} >/dev/null || useradd --system --user-group --create-home --home-dir /var/lib/${name} ${name}
`;
  return { name, ...more, files: { "DEBIAN/postinst": postinst, ...more.files } };
}

const command = `#!/bin/sh
prefs=/var/lib/tailscale/prefs
case $1 in
  status) if [ -e $prefs ]; then echo '{"BackendState":"Running"}'; else echo '{"BackendState":"NeedsLogin"}'; fi ;;
  debug) cat $prefs ;;
  up)
    case " $* " in *' --ssh=true '*) ssh=true ;; *) ssh=false ;; esac
    echo '{"ControlURL":"","AdvertiseTags":["tag:server"],"Hostname":"","RunSSH":'$ssh',"RouteAll":false,"CorpDNS":true}' >$prefs
    ;;
esac
`;

// The real daemon reads its host key from this path, and from no setting.
const unit = `[Service]
ExecStart=/bin/sh -c 'ssh-keygen -y -f /etc/ssh/ssh_host_ed25519_key >/run/tailscaled.key; exec sleep infinity'
[Install]
WantedBy=multi-user.target
`;

/** Where modules/tailscale/tailscale.hc looks, with a stand-in that is just enough for the example fleet. It contacts nothing. */
export function tailscaleVendor(...more: VendorPackage[]): VendorOptions {
  const files = { "usr/bin/tailscale": command, "usr/lib/systemd/system/tailscaled.service": unit };
  return { url: "https://pkgs.tailscale.com/stable/debian", packages: [{ name: "tailscale", files }, ...more] };
}
