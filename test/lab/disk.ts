export interface Disk {
  /** Up to 20 letters, digits, `-` and `_`. */
  serial: string;
  /** Bytes, or a string such as "512M" or "8G" (powers of 1024). The image is sparse. */
  size: number | string;
  sectorSize?: 512 | 4096;
  bus?: "virtio" | "nvme" | "ata";
}

const idPrefixes = { virtio: "virtio-", nvme: "nvme-QEMU_NVMe_Ctrl_", ata: "ata-QEMU_HARDDISK_" };

/** The path that udev gives the disk in the guest. */
export function guestDevice({ serial, bus = "virtio" }: Disk): string {
  return `/dev/disk/by-id/${idPrefixes[bus]}${serial}`;
}

/** Refuses disks that QEMU would silently rename or could not attach. */
export function checkDisks(disks: Disk[]): void {
  const seen = new Set<string>();
  for (const { serial, bus, sectorSize } of disks) {
    if (!/^[\w-]{1,20}$/.test(serial)) throw new Error(`serial "${serial}" is not 1 to 20 letters, digits, - or _`);
    if (seen.has(serial)) throw new Error(`two disks have the serial "${serial}"`);
    if (bus === "ata" && sectorSize === 4096)
      throw new Error(`disk "${serial}": QEMU's ATA disks have 512-byte sectors`);
    seen.add(serial);
  }
  if (disks.filter((disk) => disk.bus === "ata").length > 6) throw new Error("there are only six ATA ports");
}
