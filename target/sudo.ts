// Root rights by sudo. Its password goes only to a sudo that has asked for it, on standard input, and once.
import type { Readable, Writable } from "node:stream";
import { Failure, indent, messageOf } from "./failure.ts";
import type { Command } from "./process.ts";
import { Script, sh } from "./shell/script.ts";

const prompt = "[hostc] password for sudo: ";
const started = "[hostc] running as root\n";

/** sudo wants a password, and this login had none to give. */
export class PasswordNeeded extends Failure {}

function refusal(place: string): Failure {
  const help = "it was tried once; a sudo that asks for a second factor cannot be answered";
  return new Failure(`cannot get root rights on ${place}: sudo did not accept the password`, help);
}

/** sudo's password for a whole run. Hosts are told apart by the names that messages give them. */
export class SudoPassword {
  /** Where sudo wanted it at a time when nobody could be asked. */
  readonly wantedAt = new Set<string>();
  private value: Promise<Buffer> | undefined;
  private readonly asking = new Set<string>();
  private readonly refusing = new Set<string>();

  /** `isGiven` says that `fetch` has been told where to find it. */
  constructor(
    private readonly fetch: (place: string) => Promise<Buffer>,
    private readonly isGiven: boolean,
  ) {}

  /** Whether `get` would ask the user nothing new. */
  get isAtHand(): boolean {
    return this.isGiven || this.value !== undefined;
  }

  get(place: string): Promise<Buffer> {
    this.value ??= this.fetch(place);
    return this.value.catch((error: unknown) => {
      const message = `cannot get root rights on ${place}: sudo says that a password is required, but hostc has none:\n${indent(messageOf(error))}`;
      throw error instanceof Failure ? new Failure(message, error.help) : error;
    });
  }

  /** Later logins to this place are ready for sudo's question. */
  expectAt(place: string): void {
    this.asking.add(place);
  }

  isExpectedAt(place: string): boolean {
    return this.asking.has(place) && !this.refusing.has(place);
  }

  /** PAM may lock an account after a few failures, so this place is not given the password again. */
  noteRefusal(place: string): Failure {
    this.refusing.add(place);
    return refusal(place);
  }

  refusalAt(place: string): Failure | undefined {
    return this.refusing.has(place) ? refusal(place) : undefined;
  }
}

/** The words of a shell that runs `words` as root. It either fails if sudo wants a password, or lets it ask. */
export function asRoot(words: readonly string[], mayAsk: boolean): string[] {
  // sudo would drop SSH_CONNECTION. It outlives the script's start, so it must not hold the home, which a restore may
  // have to unmount. Only root owns /etc/passwd, and that test needs no program. -k leaves no ticket on the host.
  const flags = mayAsk ? sh`-k -S -p ${prompt}` : sh`-n`;
  const elevate = sh`cd /; if [ -O /etc/passwd ] || [ "$(id -u)" = 0 ]; then exec "$@"; fi; export LANGUAGE=C; exec sudo ${flags} env SSH_CONNECTION="$SSH_CONNECTION" "$@"`;
  return ["-c", elevate.source, "sh", ...words];
}

/** Tells `awaitRoot` that sudo is done. The words are apart, since sudo quotes a command that it refuses. */
export const announceRoot: Script = new Script("printf '[hostc] %s\\n' 'running as root' >&2");

export interface Streams {
  stdin: Writable;
  stderr: Readable;
}

interface Listeners {
  /** Called with all that the login has said so far. */
  onText?(text: string): void;
  /** Called with what the command has said since its announcement, before any more arrives. */
  onRoot?(rest: Buffer): void;
}

/**
 * Answers sudo until the command has announced itself; false if the program ends first. Nothing else may be written
 * meanwhile, since sudo would take it for a password.
 */
export function awaitRoot(
  { stdin, stderr }: Streams,
  place: string,
  password: SudoPassword | undefined,
  { onText, onRoot }: Listeners = {},
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let heard = Buffer.alloc(0);
    let answered = false;
    const giveUp = (error: unknown): void => {
      stderr.off("data", listen);
      stdin.end();
      reject(error);
    };
    const listen = (chunk: Buffer | string): void => {
      heard = Buffer.concat([heard, Buffer.from(chunk)]);
      const at = heard.indexOf(started);
      if (at >= 0) {
        stderr.off("data", listen);
        onRoot?.(heard.subarray(at + started.length));
        resolve(true);
        return;
      }
      onText?.(heard.toString());
      const questions = heard.toString().split(prompt).length - 1;
      if (!password || questions === 0) return;
      if (questions > 1) giveUp(password.noteRefusal(place));
      else if (!answered) {
        answered = true;
        password.get(place).then((line) => stdin.write(Buffer.concat([line, Buffer.from("\n")])), giveUp);
      }
    };
    stderr.on("data", listen).once("close", () => {
      // With `passwd_tries=1`, sudo does not ask again.
      if (password && answered && INCORRECT.test(heard.toString())) reject(password.noteRefusal(place));
      else resolve(false);
    });
  });
}

/** Makes a command of `asRoot` answer sudo before it takes its input. */
export function answering(command: Command, place: string, password: SudoPassword): Command {
  return Object.assign(command, { beforeInput: (streams: Streams) => awaitRoot(streams, place, password) });
}

const INCORRECT = /sudo(?:-rs)?: .*incorrect (?:password|authentication) attempt/;
/** sudo's own complaint, or the shell's that there is none. A login's banner comes before it, and may say anything. */
const FAILED = /^sudo(?:-rs)?: |\bsudo: (?:command )?not found|not in the sudoers file|is not allowed to execute/;
const WANTS_PASSWORD = /^sudo(?:-rs)?: (?:a password|interactive authentication) is required/;

/** If it was sudo that ended a login, with these words. */
export function sudoFailure(place: string, stderr: string): Failure | undefined {
  const said = stderr.split(prompt).at(-1) ?? "";
  const lastLines = said.trimEnd().split("\n").slice(-2);
  if (!lastLines.some((line) => FAILED.test(line))) return undefined;
  const message = `cannot get root rights on ${place}:\n${indent(said)}`;
  if (!lastLines.some((line) => WANTS_PASSWORD.test(line)))
    return new Failure(message, "log in as root, or as a user who may run any command with sudo");
  return new PasswordNeeded(message, "give sudo's password with --sudo-password, such as env:NAME");
}
