import { PassThrough } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { quote } from "../../compiler/escape/shell.ts";
import { Failure, indent } from "../../target/failure.ts";
import { execute } from "../../target/process.ts";
import type { Result } from "../../target/session.ts";
import { describeAddress, pinned, type SshEndpoint, sshCommand } from "../../target/ssh.ts";

export interface Unlocking {
  sshd: SshEndpoint;
  hostKey: string;
  /** Null for a host that has no dropbear, and is only waited for. */
  dropbear: { endpoint: SshEndpoint; hostKey: string; passphrase(): Promise<Buffer> } | null;
  seconds: number;
  /** The system that was there before may still answer, with its own key. */
  rebooting: boolean;
  /** The id of the boot that is ending. Its sshd may let hostc in after systemd has stopped telling that it is. */
  endingBoot?: string;
  onProgress(message: string): void;
}

type Dropbear = NonNullable<Unlocking["dropbear"]>;

type Answer = Result & { sent: boolean };

const pause = 2000;
/** Two for a generation that fails, one for its fallback, and then it is going in circles. */
const mostOffers = 3;
/** A system that is rebooting has the right key for its last seconds, and so has the installer after --keep-data. */
const isHereToStay = "test ! -e /run/hostc/installer && ! systemctl is-system-running | grep -qx stopping";

function showsOtherKey({ stderr }: Result): boolean {
  return /Host key verification failed/.test(stderr);
}

function refusesLogin({ stderr }: Result): boolean {
  return /Permission denied \(/.test(stderr);
}

/** The passphrase is resolved and sent only after the pinned host has said that it is ready for it. */
async function offer({ endpoint, hostKey, passphrase }: Dropbear): Promise<Answer> {
  const input = new PassThrough();
  let sending: Promise<void> | undefined;
  const send = async (): Promise<void> => {
    try {
      input.write(Buffer.concat([await passphrase(), Buffer.from("\n")]));
    } finally {
      input.end();
    }
  };
  // The initramfs takes its network down without a goodbye.
  const impatient = { ...endpoint, options: ["ServerAliveInterval=5", "ServerAliveCountMax=4"] };
  const result = await execute(sshCommand(pinned(impatient, hostKey), "hostc-unlock"), {
    input,
    onOutput(text) {
      if (/^rescue$/m.test(text)) input.end();
      if (!/^ready$/m.test(text) || sending) return;
      sending = send();
      sending.catch(() => {});
    },
  });
  await sending;
  return { ...result, sent: sending !== undefined };
}

function judge(answer: Result, { endpoint }: Dropbear): void {
  const place = describeAddress(endpoint);
  if (/^wrong$/m.test(answer.stdout))
    throw new Failure(
      "the passphrase is wrong",
      "it was tried once, and the host still waits; if the secret has changed, give the old one with --passphrase",
    );
  if (/^rescue$/m.test(answer.stdout))
    throw new Failure(`${place} runs the rescue system`, "log in there, or reboot it");
  if (refusesLogin(answer))
    throw new Failure(`${place} accepts none of your keys`, "it takes those of `dropbear.authorizedKeys`");
}

function strangerAt(endpoint: SshEndpoint): Failure {
  return new Failure(
    `${describeAddress(endpoint)} shows another host key than the one in hostc.lock, so no passphrase was sent to it`,
    "check the address, and that hostc.lock is the one that the install wrote",
  );
}

/** Waits for a host, opens its disks if they are locked, and ends when its real sshd lets the user in. */
export async function unlock(unlocking: Unlocking): Promise<"unlocked" | "up"> {
  const { sshd, hostKey, dropbear, seconds, rebooting, endingBoot, onProgress } = unlocking;
  const isUp = endingBoot
    ? `${isHereToStay} && ! grep -qx ${quote(endingBoot)} /proc/sys/kernel/random/boot_id`
    : isHereToStay;
  let deadline = Date.now() + seconds * 1000;
  // Where both listen on one port, each one's key is a stranger to the other.
  const samePort = dropbear?.endpoint.host === sshd.host && dropbear.endpoint.port === (sshd.port ?? 22);
  let state = "waiting" as "waiting" | "unlocked" | "unanswered";
  let sent = 0;
  onProgress("wait for the host");
  for (;;) {
    // A host that was unlocked may fall back and ask again. One that gave no answer is not sent the passphrase twice.
    const offering: Promise<Answer> | undefined = dropbear && state !== "unanswered" ? offer(dropbear) : undefined;
    offering?.catch(() => {});
    const login = await execute(sshCommand(pinned(sshd, hostKey), isUp));
    const answer: Answer | undefined = await offering;
    if (answer && dropbear) {
      judge(answer, dropbear);
      if (answer.sent) {
        if (++sent > mostOffers) {
          throw new Failure(
            "the passphrase is right, but the host keeps asking for it",
            "log in to dropbear, and look at its disks",
          );
        }
        state = /^unlocked$/m.test(answer.stdout) ? "unlocked" : "unanswered";
        if (state === "unanswered" && answer.status !== 255)
          throw new Failure(`the disks did not open:\n${indent(answer.stderr)}`);
        onProgress("the passphrase is sent; wait for sshd");
        deadline = Date.now() + seconds * 1000;
      }
    }
    if (login.status === 0) return state === "waiting" ? "up" : "unlocked";
    if (answer && dropbear && showsOtherKey(answer) && !rebooting && (!samePort || showsOtherKey(login))) {
      throw strangerAt(dropbear.endpoint);
    }
    if (showsOtherKey(login) && !rebooting && !samePort) throw strangerAt(sshd);
    if (refusesLogin(login))
      throw new Failure(`the host is up, but ${describeAddress(sshd)} accepts none of your keys`);
    if (Date.now() > deadline) {
      const what = state === "waiting" ? "did not answer" : "was unlocked, but its sshd did not answer";
      throw new Failure(`${describeAddress(sshd)} ${what} within ${seconds} s:\n${indent(login.stderr)}`);
    }
    await sleep(pause);
  }
}
