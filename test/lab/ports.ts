import { randomInt } from "node:crypto";
import { createServer } from "node:net";

/**
 * Pairs each guest port with a free port of 127.0.0.1. They lie below the range that Linux gives to outgoing
 * connections, so none is taken by chance while QEMU restarts.
 */
export async function allocatePorts(guestPorts: number[]): Promise<Map<number, number>> {
  const ports = new Map<number, number>();
  for (const guest of guestPorts) {
    while (!ports.has(guest)) {
      const candidate = randomInt(20_000, 32_000);
      if (![...ports.values()].includes(candidate) && (await isFree(candidate))) ports.set(guest, candidate);
    }
  }
  return ports;
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const server = createServer();
    server.on("error", (error: NodeJS.ErrnoException) =>
      error.code === "EADDRINUSE" ? resolve(false) : reject(error),
    );
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
  });
}
