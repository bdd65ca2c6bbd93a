import { describe, expect, it, onTestFinished } from "vitest";
import { Session, SessionLost } from "../../target/session.ts";
import { Script, sh } from "../../target/shell/script.ts";
import { scratchFolder } from "../support/hostc.ts";

const inLane = (session: Session, lane: string, script: Script) => session.inLane(lane, () => session.exec(script));

describe.each(["sh", "bash"])("requests that are made together, in %s", (shell) => {
  function open() {
    const session = new Session("the shell", [shell], { detached: false });
    onTestFinished(() => session.close());
    return session;
  }

  it("are answered as they would be one by one", async () => {
    const scripts = [
      "printf 'a\\0b\\n\\n'; printf oops >&2; exit 3",
      "seq 100000; seq 100000 | tr '\\n' ' ' >&2",
      "cat; exec true",
    ].map((source) => new Script(source));
    const session = open();
    const plain = await Promise.all(scripts.map((script) => session.exec(script)));
    const asked = session.together(() =>
      scripts.flatMap((script) => [inLane(session, "a", script), session.exec(script), inLane(session, "b", script)]),
    );
    const later = session.exec(sh`echo later`);
    expect(plain[0]).toEqual({ status: 3, stdout: "a\0b\n\n", stderr: "oops" });
    expect(await Promise.all(asked)).toEqual(plain.flatMap((result) => [result, result, result]));
    expect((await later).stdout).toBe("later\n");
  });

  it("run beside a slow one", async () => {
    const session = open();
    const pipe = `${scratchFolder()}/pipe`;
    await session.read("make a pipe", sh`mkfifo ${pipe}`);
    const [slow] = session.together(() => [inLane(session, "a", sh`cat ${pipe}`), session.exec(sh`echo met >${pipe}`)]);
    expect((await slow).stdout).toBe("met\n");
  });

  it.runIf(shell === "sh")("may be very many", async () => {
    const session = open();
    const asked = session.together(() => [
      ...Array.from({ length: 300 }, () => inLane(session, "a", sh`:`)),
      ...Array.from({ length: 40_000 }, () => session.define(sh`:`)),
    ]);
    expect((await Promise.all(asked)).filter(({ status }) => status === 0)).toHaveLength(40_300);
  });

  it("lose the session, and do not wait, if one ends the shell", async () => {
    const session = open();
    const asked = session.together(() => [inLane(session, "a", sh`:`), session.define(sh`exit 2`)]);
    for (const { reason } of await Promise.allSettled(asked)) expect(reason).toBeInstanceOf(SessionLost);
  });
});
