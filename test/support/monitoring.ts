import { type Container, type Release, startContainer } from "../lab/index.ts";

const packages = [
  "prometheus",
  "prometheus-alertmanager",
  "prometheus-node-exporter",
  "prometheus-node-exporter-collectors",
  "smartmontools",
];

/** A container in which Debian's monitoring packages can be installed. */
export const startMonitorable = (release: Release) => startContainer({ release, packages });

// Python comes with the collectors. It notes each post and each line of SMTP, and accepts any login.
const receiver = `import base64, http.server, socketserver, threading
def note(name, text):
    with open("/run/" + name, "ab") as file: file.write(text + b"\\n")
class Hook(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        note("posts", self.path.encode() + b" " + self.rfile.read(int(self.headers["Content-Length"])).strip())
        self.send_response(200); self.end_headers()
class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        say, in_body = self.wfile.write, False
        say(b"220 here\\r\\n")
        for line in self.rfile:
            line = line.rstrip()
            note("mail", base64.b64decode(line[11:]) if line.startswith(b"AUTH PLAIN ") else line)
            if in_body:
                in_body = line != b"."
                if not in_body: say(b"250 taken\\r\\n")
            else:
                in_body = line == b"DATA"
                replies = {b"EHLO": b"250-here\\r\\n250 AUTH PLAIN", b"AUTH": b"235 ok", b"DATA": b"354 go", b"QUIT": b"221 bye"}
                say(replies.get(line[:4], b"250 ok") + b"\\r\\n")
threading.Thread(target=socketserver.TCPServer(("127.0.0.1", 2525), Mail).serve_forever).start()
http.server.HTTPServer(("127.0.0.1", 8080), Hook).serve_forever()
`;

/** Starts a webhook on port 8080 and a mail server on 2525, which write to /run/posts and /run/mail. */
export async function startReceivers(guest: Container): Promise<void> {
  await guest.must("cat >/run/receiver.py; touch /run/posts /run/mail; systemd-run python3 /run/receiver.py", {
    input: receiver,
  });
}

/** What the webhook has been sent, one entry for each alert. */
export async function postedAlerts(guest: Container) {
  const lines = (await guest.must("cat /run/posts")).split("\n").slice(0, -1);
  return lines.flatMap((line) => {
    const [, path, body = ""] = /^(\S+) (.*)/.exec(line) ?? [];
    const alerts: { status: string; labels: Record<string, string>; annotations: object }[] = JSON.parse(body).alerts;
    return alerts.map(({ status, labels, annotations }) => ({ path, status, labels, ...annotations }));
  });
}
