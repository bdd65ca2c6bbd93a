// A switch between two cards of a guest and QEMU's user network, which lies on one VLAN. The lab's own kernel need
// not have VLANs. QEMU sends each frame after four bytes of its length.
import { once } from "node:events";
import { createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";

export const switchPorts = ["card0", "card1", "uplink"] as const;
export const switchedVlan = 10;

const tag = Buffer.from([0x81, 0, 0, switchedVlan]);
const carriesIpv4 = (frame: Buffer) => [0x0800, 0x0806].includes(frame.readUInt16BE(12));

function onFrames(socket: Socket, take: (frame: Buffer) => void): void {
  let rest: Buffer = Buffer.alloc(0);
  socket.on("data", (chunk: Buffer) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE()) {
      const end = 4 + rest.readUInt32BE();
      take(rest.subarray(4, end));
      rest = rest.subarray(end);
    }
  });
}

export class Switch {
  /** Drops what has no tag. Otherwise it answers as the guest last spoke. */
  taggedOnly = false;
  private isTagging = false;
  private readonly sockets = new Map<string, Socket>();
  private readonly servers: Server[] = [];

  static async start(directory: string): Promise<Switch> {
    const made = new Switch();
    for (const port of switchPorts) {
      const server = createServer((socket) => {
        made.sockets.set(
          port,
          socket.unref().on("error", () => {}),
        );
        onFrames(socket, (frame) => (port === "uplink" ? made.toGuest(frame) : made.fromGuest(frame)));
      });
      made.servers.push(server.unref());
      await once(server.listen(join(directory, `${port}.sock`)), "listening");
    }
    return made;
  }

  stop(): void {
    for (const server of this.servers) server.close();
  }

  private fromGuest(frame: Buffer): void {
    const isTagged = frame.subarray(12, 16).equals(tag);
    const plain = isTagged ? Buffer.concat([frame.subarray(0, 12), frame.subarray(16)]) : frame;
    if (!carriesIpv4(plain) || (this.taggedOnly && !isTagged)) return;
    this.isTagging = isTagged;
    this.send("uplink", plain);
  }

  private toGuest(frame: Buffer): void {
    const isTagged = this.taggedOnly || this.isTagging;
    const sent = isTagged ? Buffer.concat([frame.subarray(0, 12), tag, frame.subarray(12)]) : frame;
    for (const port of ["card0", "card1"]) this.send(port, sent);
  }

  private send(port: string, frame: Buffer): void {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(frame.length);
    this.sockets.get(port)?.write(Buffer.concat([length, frame]));
  }
}
