/**
 * The built-in options of the first release, which no user's file can have declared. Never add to this list: any later
 * option may already be a user's, and gives way to that declaration.
 */
const RESERVED = `
adopted.machine adopted.now adopted.parts apt.components apt.holds apt.pins apt.sources arrays backup.address
backup.datasets backup.engine backup.logins backup.mode backup.network backup.overTailnet backup.port
backup.server.edges backup.server.enable backup.server.exclude backup.server.extra backup.server.retention
backup.server.root backup.server.schedule backup.server.timeout backup.server.via backup.tailnetPort boot.deadline
boot.enable boot.encrypted boot.initramfs.drivers boot.initramfs.hooks boot.initramfs.keys boot.initramfs.network
boot.initramfs.tools boot.kernelParams boot.settings btrfs clevis.pcrs clevis.tang clevis.threshold clevis.tpm2
datasets directories disks dropbear.address dropbear.authorizedKeys dropbear.drivers dropbear.enable dropbear.ip
dropbear.port dropbear.tailscale dropbear.wireguard files firewall.allowTcp firewall.allowUdp firewall.enable
firewall.rules groups guests health host.address host.arch host.name host.port host.release host.setName host.stem
host.tags host.user image.sealed impermanence.enable impermanence.entries impermanence.keep impermanence.save
impermanence.users locale.categories locale.extra locale.lang lock monitoring.address monitoring.allowFrom
monitoring.enable monitoring.grafana.enable monitoring.network monitoring.port monitoring.server.alertmanagerPort
monitoring.server.alerts monitoring.server.enable monitoring.server.exclude monitoring.server.expose
monitoring.server.ignoredUnits monitoring.server.jobs monitoring.server.mail monitoring.server.port
monitoring.server.repeat monitoring.server.retention monitoring.server.webhooks network.dhcp network.dns network.hosts
network.interfaces network.replaceIfupdown network.resolved network.search packages pools sanoid.datasets
sanoid.implied sanoid.templates ssh.authorizedKeysFiles ssh.enable ssh.extraPorts ssh.hostKey ssh.match
ssh.passwordAuthentication ssh.permitRootLogin ssh.port ssh.settings storage.delegations storage.layers storage.mounts
storage.replicaRoots storage.replicas storage.system syncoid.jobs sysctl system.deferred system.files
system.keptPackages system.keyDirectory system.keys system.locked system.packages system.preconditions
system.secretDirectory system.state systemd.dropIns systemd.mounts systemd.services systemd.sockets systemd.swaps
systemd.timers tailscale.acceptDns tailscale.acceptRoutes tailscale.advertiseExitNode tailscale.advertiseRoutes
tailscale.authKey tailscale.enable tailscale.exitNode tailscale.hostname tailscale.loginServer tailscale.ssh
tailscale.tags tasks time.servers time.sync time.zone tmpfs users vm.active volumeGroups wayBack.timeout
wireguard.networks zfs.arcMax zfs.scrubUnits zfsRoot.bootDeadline zfsRoot.disks zfsRoot.enable zfsRoot.encryption
zfsRoot.espSize zfsRoot.generations zfsRoot.layout zfsRoot.luksFormatArgs zfsRoot.passphrase zfsRoot.reservation
zfsRoot.swap zrepl.install zrepl.jobs zrepl.port zrepl.runs zrepl.tls zrepl.tlsClients zrepl.transport
`;

/** Whether a path is one of those options, or a group that holds one. */
export function isReserved(path: readonly string[]): boolean {
  const name = path.join(".");
  return RESERVED.split(/\s/).some((option) => `${option}.`.startsWith(`${name}.`));
}
