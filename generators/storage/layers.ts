// What lies on partitions and volumes, apart from members of something larger.

import type { FilesystemContent, LuksContent, StorageLayer } from "../config/index.ts";
import { secretText } from "../config/index.ts";
import type { Context } from "../context.ts";
import type { Filesystem, Luks } from "../system/index.ts";

/** In bytes. */
const longestLabel = { ext4: 16, xfs: 12, vfat: 11, f2fs: 512, btrfs: 255 };

export function generateLayers(context: Context, layers: StorageLayer[]): { luks: Luks[]; filesystems: Filesystem[] } {
  const luks: Luks[] = [];
  const filesystems: Filesystem[] = [];
  for (const layer of layers) {
    const { content, device, uuid, system } = layer;
    switch (content.type) {
      case "filesystem": {
        const { format, label, mountpoint, formatArgs } = content;
        checkLabel(context, layer, content);
        filesystems.push({
          device,
          uuid: format === "vfat" ? volumeId(uuid) : uuid,
          system,
          format,
          label,
          mountpoint,
          formatArgs,
        });
        break;
      }
      case "swap":
        // Swap under a random key is made anew at each boot.
        if (!content.randomKey)
          filesystems.push({ device, uuid, system, format: "swap", label: null, mountpoint: null, formatArgs: [] });
        break;
      case "luks": {
        const { name, keyFile, formatArgs } = content;
        checkVolume(context, layers, layer, content);
        const passphrase = secretText(content.passphrase);
        const extraKeys = Object.entries(content.extraKeys).map(([name, key]) => ({
          name,
          passphrase: secretText(key),
        }));
        const headerFile = `${context.read("system", "keyDirectory")}/luks-${name}.header`;
        const stored = system ? { keyFile: null } : { keyFile, headerFile };
        luks.push({ name, device, uuid, system, passphrase, extraKeys, ...stored, formatArgs });
        break;
      }
    }
  }
  return { luks, filesystems };
}

function volumeId(uuid: string): string {
  return `${uuid.slice(0, 4)}-${uuid.slice(4, 8)}`.toUpperCase();
}

function checkLabel(context: Context, layer: StorageLayer, { format, label }: FilesystemContent): void {
  if (label === null) return;
  const at = [...layer.origin, "label"];
  const bytes = new TextEncoder().encode(label).length;
  if (bytes > longestLabel[format]) {
    context.invalid(
      at,
      `the label ${JSON.stringify(label)} has ${bytes} bytes, and ${format} holds ${longestLabel[format]}`,
    );
  } else if (format === "vfat" && /[^ -~]|[*?.,;:/\\|+=<>[\]"]/.test(label)) {
    context.invalid(at, `a vfat label is ASCII, with none of * ? . , ; : / \\ | + = < > [ ] "`);
  }
}

function checkVolume(context: Context, layers: StorageLayer[], layer: StorageLayer, volume: LuksContent): void {
  const first = layers.find(({ content }) => content.type === "luks" && content.name === volume.name);
  if (first && first !== layer) {
    const paths = [first, layer].map(({ origin }) => [...origin, "name"]);
    context.invalid(paths, `two encrypted volumes are named ${volume.name}`);
  }
  if (volume.content !== null && !layers.some(({ device }) => device === `/dev/mapper/${volume.name}`)) {
    context.invalid([...layer.origin, "content"], "encrypted volumes nest at most two deep");
  }
  for (const [name, key] of Object.entries(volume.extraKeys)) {
    const at = [...layer.origin, "extraKeys", name];
    if (!/^[\w.-]{1,64}$/.test(name)) context.invalid(at, "a key's name has up to 64 letters, digits and _ . -");
    if (key === "") context.invalid(at, `the key ${name} of ${volume.name} is empty`);
  }
  if (volume.passphrase === "" && !layer.system) {
    context.invalid([...layer.origin, "passphrase"], `the passphrase of ${volume.name} is empty`);
  }
}
