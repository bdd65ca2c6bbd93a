// Opens a listening socket in the network namespace that this runs in, and hands it to the parent process.
import { createServer } from "node:net";

const [address, port] = process.argv.slice(2);
const server = createServer().listen(Number(port), address, () => process.send("listening", server));
process.on("disconnect", () => process.exit());
