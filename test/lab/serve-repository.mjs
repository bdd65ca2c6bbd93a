// Serves the files of one directory over the HTTP connection on standard input. QEMU starts a copy for each
// connection that the guest makes, so no port is open on this machine.
import { createReadStream, statSync } from "node:fs";
import { createServer } from "node:http";
import { Socket } from "node:net";
import { basename, join } from "node:path";

const directory = process.argv[2];

const server = createServer((request, response) => {
  const path = join(directory, basename(decodeURIComponent(request.url)));
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file?.isFile()) {
    response.writeHead(404, { "content-length": 0 }).end();
    return;
  }
  response.writeHead(200, { "content-length": file.size });
  createReadStream(path).pipe(response);
});
server.keepAliveTimeout = 0;
server.emit("connection", new Socket({ fd: 0 }));
