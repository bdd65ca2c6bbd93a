import { spawn } from "node:child_process";
import type { Server, Socket } from "node:net";
import { fileURLToPath } from "node:url";
import { type Command, check, searchPath } from "./process.ts";

/** A network namespace, known by the file that it is bound to. */
export class Namespace {
  constructor(readonly path: string) {}

  command(command: Command): Command {
    return ["nsenter", `--net=${this.path}`, ...command];
  }

  must(script: string): Promise<string> {
    return check(this.command(["sh", "-ec", script]));
  }

  /** A server in this process, for the connections that are made in the namespace. They start paused. */
  listen(address: string, port: number, onConnection: (socket: Socket) => void): Promise<Server> {
    const listener = fileURLToPath(new URL("listen.mjs", import.meta.url));
    const [program, ...args] = this.command([process.execPath, listener, address, String(port)]);
    const child = spawn(program, args, { env: { PATH: searchPath() }, stdio: ["ignore", "ignore", "inherit", "ipc"] });
    return new Promise((resolve, reject) => {
      child.on("error", reject).on("exit", () => reject(new Error(`could not listen at ${address}:${port}`)));
      child.on("message", (_, handle) => {
        const server = Object.assign(handle as Server, { pauseOnConnect: true });
        server.on("connection", (socket) => onConnection(socket.on("error", () => {}))).unref();
        // Until it has gone, the child could take a connection.
        child.removeAllListeners("exit").once("exit", () => resolve(server));
        child.disconnect();
      });
    });
  }
}

/** Runs a program with a paused connection as its input and output, as inetd does. */
export function handOver(socket: Socket, command: Command): void {
  const tied = ["--pdeathsig", "KILL", ...command];
  spawn("setpriv", tied, { env: { PATH: searchPath() }, stdio: [socket, socket, "ignore"] }).unref();
  socket.destroy();
}
