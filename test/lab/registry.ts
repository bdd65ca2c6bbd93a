// Debian's docker-registry in a container, with images that are put together from that container's programs.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { startContainer } from "./container.ts";
import { handOver, Namespace } from "./namespace.ts";
import { quote } from "./process.ts";
import type { GuestService } from "./qemu-arguments.ts";
import { waitFor } from "./wait.ts";

export interface Image {
  /** By path. One that starts with `#!` is a program. */
  files: Record<string, string>;
  /** As in an image's config: `Cmd`, `Volumes`, `User`. */
  config: Record<string, unknown>;
}

export interface ImageRegistry {
  /** HOST:PORT, on this machine's loopback. */
  host: string;
  /** For the `services` of a virtual machine. */
  service: GuestService;
  /** Lines for a host file, with which the controller and that machine both reach it as `host`. */
  settings: string;
  /** Lays the files over busybox and psql, and answers with the digest. */
  push(name: string, image: Image): Promise<string>;
  stop(): Promise<void>;
}

const inGuest = { address: "10.0.2.110", port: 5000 };

const setUp = `apt-get update -q; apt-get install -qy --no-install-recommends docker-registry busybox-static postgresql-client
printf 'version: 0.1\\nlog: {level: error}\\nstorage: {filesystem: {rootdirectory: /var/lib/docker-registry}}\\nhttp: {addr: "127.0.0.1:5000"}\\n' >/etc/docker/registry/config.yml
systemctl restart docker-registry
mkdir -p /base/bin /base/etc /base/tmp; chmod 1777 /base/tmp
cp /usr/bin/busybox /usr/lib/postgresql/*/bin/psql /base/bin
for name in $(busybox --list); do [ -e "/base/bin/$name" ] || ln -s busybox "/base/bin/$name"; done
cp --parents -L $(ldd /base/bin/psql | grep -o '/[^ ]*') /base
tar -c -f /base.tar -C /base .`;

const digestOf = (bytes: Buffer) => `sha256:${createHash("sha256").update(bytes).digest("hex")}`;

export async function startRegistry(): Promise<ImageRegistry> {
  const container = await startContainer({ packages: ["docker-registry", "busybox-static", "postgresql-client"] });
  await container.must(setUp);
  const relay = new Namespace(join(container.root, "../network")).command(["nc", "-N", "127.0.0.1", "5000"]);
  const server = createServer({ pauseOnConnect: true }, (socket) => handOver(socket, relay)).unref();
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;

  async function send(path: string, method: string, body?: Buffer, type = "application/octet-stream") {
    const url = new URL(path, `http://${host}`);
    const response = await fetch(url, {
      method,
      body: body && new Uint8Array(body),
      headers: { "content-type": type },
    });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
    return response;
  }
  await waitFor("the registry", () => send("/v2/", "GET").catch(() => false));

  async function upload(repository: string, mediaType: string, bytes: Buffer) {
    const place = (await send(`/v2/${repository}/blobs/uploads/`, "POST")).headers.get("location");
    await send(`${place}&digest=${digestOf(bytes)}`, "PUT", bytes);
    return { mediaType, digest: digestOf(bytes), size: bytes.length };
  }

  async function push(name: string, { files, config }: Image) {
    const [repository = "", tag] = name.split(":");
    const writes = Object.entries(files).map(
      ([path, text]) =>
        `printf %s ${quote(text)} | install -D -m ${text.startsWith("#!") ? 755 : 644} /dev/stdin /top${path}`,
    );
    await container.must(`rm -rf /top\n${writes.join("\n")}\ntar -c -f /top.tar -C /top .`);
    const tars = ["base.tar", "top.tar"].map((file) => readFileSync(join(container.root, file)));
    const layers = [];
    for (const tar of tars)
      layers.push(await upload(repository, "application/vnd.oci.image.layer.v1.tar+gzip", gzipSync(tar, { level: 1 })));
    const description = {
      architecture: "amd64",
      os: "linux",
      config,
      rootfs: { type: "layers", diff_ids: tars.map(digestOf) },
    };
    const described = await upload(
      repository,
      "application/vnd.oci.image.config.v1+json",
      Buffer.from(JSON.stringify(description)),
    );
    const mediaType = "application/vnd.oci.image.manifest.v1+json";
    const manifest = Buffer.from(JSON.stringify({ schemaVersion: 2, mediaType, config: described, layers }));
    await send(`/v2/${repository}/manifests/${tag}`, "PUT", manifest, mediaType);
    return digestOf(manifest);
  }

  const remap = `[[registry]]\nprefix = "${host}"\nlocation = "${inGuest.address}:${inGuest.port}"\ninsecure = true\n`;
  return {
    host,
    service: { ...inGuest, command: relay.map(quote).join(" ") },
    settings: `containers.registries."${host}".insecure = true
files."/etc/containers/registries.conf.d/lab.conf" { text = ${JSON.stringify(remap)}, beforePackages = true }`,
    push,
    async stop() {
      server.close();
      await container.stop();
    },
  };
}
