import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";

/** A connection to QEMU's control socket. */
export interface Qmp {
  send(command: string, args?: object): Promise<unknown>;
  /** Settles when QEMU hangs up, with the reason it gave for shutting down, such as "guest-reset". */
  closed: Promise<string | undefined>;
}

/** Gives undefined while nothing listens on the socket. */
export async function connectQmp(path: string): Promise<Qmp | undefined> {
  const socket = connect(path);
  try {
    await once(socket, "connect");
  } catch {
    return undefined;
  }
  socket.unref();

  const pending: { resolve(value: unknown): void; reject(error: Error): void }[] = [];
  let reason: string | undefined;
  const lines = createInterface({ input: socket });
  // A killed QEMU resets the connection; `closed` reports that.
  for (const source of [socket, lines] as NodeJS.EventEmitter[]) source.on("error", () => {});
  lines.on("line", (line) => {
    if (!line.endsWith("}")) return;
    const message = JSON.parse(line);
    if (message.event === "SHUTDOWN") reason = message.data.reason;
    else if ("return" in message) pending.shift()?.resolve(message.return);
    else if ("error" in message) pending.shift()?.reject(new Error(`QEMU: ${message.error.desc}`));
  });
  const closed = new Promise<string | undefined>((resolve) =>
    socket.on("close", () => {
      for (const request of pending.splice(0)) request.reject(new Error("QEMU exited"));
      resolve(reason);
    }),
  );

  const send = (command: string, args: object = {}) =>
    new Promise((resolve, reject) => {
      if (socket.destroyed) throw new Error("QEMU exited");
      pending.push({ resolve, reject });
      socket.ref().write(`${JSON.stringify({ execute: command, arguments: args })}\n`);
    }).finally(() => pending.length === 0 && socket.unref());
  await send("qmp_capabilities");
  return { send, closed };
}
