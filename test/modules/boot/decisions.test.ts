// What the boot scripts decide, with a model of `zfs`. test/machine/ boots the same scripts on real ZFS.
import { describe, expect, it } from "vitest";
import { execute } from "../../lab/index.ts";
import { repository, scratchFolder } from "../../support/hostc.ts";

const boot = `${repository}modules/boot`;

/** A dataset is a directory, and a property a file in it. The power fails before change number $cut. */
const model = `pool=zroot rootmnt=$PWD/mnt
mkdir -p zroot/system run mnt/var/lib/hostc
change() { changes=$((\${changes:-0} + 1)); [ "$changes" != "\${cut:-}" ] || exit 99; }
zfs() {
  for last; do :; done
  case $1:$2 in
  list:-H) for each in $made; do echo "zroot/system/base@gen-$each"; done ;;
  list:*) [ -d "$last" ] ;;
  get:*) for each in zroot/system/*/hostc:use; do printf '%s\\t%s\\n' "\${each%/*}" "$(cat "$each")"; done ;;
  set:*) change; echo "\${2#*=}" >"$last/\${2%%=*}" ;;
  rename:*) change; mv -T "$2" "$3" ;;
  destroy:*) change; rm -r "$2" ;;
  clone:*) change; [ -z "\${full:-}" ] && mkdir "$last" && echo "\${5#*=}" >"$last/hostc:use" && echo "\${7#*=}" >"$last/hostc:generation" ;;
  *) exit 98 ;;
  esac
}
sed -e '/^\\. /d' -e 's,/run/hostc,run,' ${boot}/initramfs/zfs-root.sh >script && . ./script
property() { cat "$2/$1" 2>/dev/null; }
with_room() { "$@"; }
read_root_kind() { :; }
switch_system() { echo "$generation" >zroot/system/root/hostc:generation; }
mount() { [ -d "$3" ]; }
say() { :; }
tell_watcher() { :; }
start() (generation=$1 && count_try && prepare_root && echo "runs $generation")
has() { mkdir zroot/system/$1; echo $2 >zroot/system/$1/hostc:use; echo $3 >zroot/system/$1/data; }
show() { grep -H . zroot/system/*/data | sed 's,zroot/system/,,; s,-[0-9-]*/,-DATE/,; s,/data,,' | sort; }
made='1 2' impermanent=true
`;

async function run(script: string) {
  const { stdout, stderr } = await execute(["sh", "-c", script], { cwd: scratchFolder() });
  return (stdout + stderr).trim().split("\n");
}

describe("the root of a boot", () => {
  it.each([
    [
      "keeps the earlier ones",
      "has root booted b; has previous booted a; start 2",
      "runs 2|previous-DATE:a|previous:b",
    ],
    [
      "keeps `previous` when the last boot did not come up",
      "has root fresh b; has previous booted a; start 2",
      "runs 2|previous-DATE:b|previous:a",
    ],
    ["sets a lasting root aside for good", "has root lasting a; start 2", "runs 2|kept-DATE:a"],
    [
      "gives a generation without impermanence its data back",
      "has root lasting a; start 2; impermanent=false start 1",
      "runs 2|runs 1|root:a",
    ],
    [
      "is that of the boot before when no other can be made",
      "has root booted b; has previous booted a; echo 1 >mnt/var/lib/hostc/generation; full=yes start 2; cat run/reused-root",
      "runs 1|1|previous:a|root:b",
    ],
    ["is of the newest generation when the one named is gone", "has root booted a; start 7", "runs 2|previous:a"],
    [
      "falls back only at the third try",
      "has root booted a; fallback=1; start 2; start 2; start 2; cat run/gave-up",
      "runs 2|runs 2|runs 1|2|previous:a",
    ],
  ])("%s", async (_, script, wanted) => {
    expect(await run(`${model}${script}; show`)).toEqual(wanted.split("|"));
  });

  it.each([1, 2, 3, 4, 5])("loses nothing to a power cut before change %i", async (cut) => {
    const script = `has root booted b; has previous booted a; fallback=1; cut=${cut} start 2; echo $?; start 2; cat zroot/system/*/data | sort`;
    expect(await run(model + script)).toEqual(["99", "runs 2", "a", "b"]);
  });
});

describe("a boot that has come up", () => {
  /** Generation 1 is good and 2 is the default, each with a kernel of its own. */
  const judge = (script: string) =>
    run(`. ${boot}/generations/records.sh
sed 's,/run/hostc,run,' ${boot}/generations/booted.sh >script && . ./script
pool=zroot store=$PWD records=$PWD/records; mkdir run records; echo 2 >default
printf 'linux a\\nstatus good\\nboots yes\\n' >records/1; printf 'linux b\\nstatus untried\\n' >records/2
sync() { :; }; forget_tries() { :; }; note_boot() { :; }; was_tried() { true; }; was_waiting() { false; }
ran() { echo $1 >run/booted-generation; echo $2 >run/booted-files; }
publish() { echo "default $1, system $(field 2 status), files $(field 2 boots)."; }
${script}; booted | tail -n 1`);

  it.each([
    ["proves a generation and its boot files", "ran 2 2", "default 2, system good, files yes."],
    ["blames only the boot files when others started it", "ran 2 1", "default 2, system good, files no."],
    ["blames nothing when nobody unlocked them", "ran 2 1; was_waiting() { true; }", "default 2, system good, files ."],
    [
      "blames nothing when another entry was chosen",
      "ran 1 1; was_tried() { false; }",
      "default 2, system untried, files .",
    ],
    [
      "gives up a system that twice did not come up",
      "ran 1 2; echo 2 >run/gave-up",
      "default 1, system failed, files yes.",
    ],
    ["gives up both without ZFS", "ran 1 1; pool=", "default 1, system failed, files no."],
  ])("%s", async (_, script, wanted) => {
    expect(await judge(script)).toEqual([wanted]);
  });
});

describe("the watcher of a trial", () => {
  // The initramfs has busybox's `read -t`, which dash lacks.
  const watch = async (limits: string, words: string) => {
    const script = `mkdir run; sed -e 's,/run/hostc,run,g' -e 's,/proc/sysrq-trigger,sysrq,' -e 's,/dev/kmsg,log,' ${boot}/initramfs/trial.sh >script
. ./script; ${limits}; watch_trial; exec 9<>run/trial; for word in ${words}; do echo $word >&9; done; sleep 1.5; kill $! 2>/dev/null; cat sysrq`;
    return (await execute(["bash", "-c", script], { cwd: scratchFolder() })).stdout === "b\n";
  };

  it.concurrent.each([
    ["waits for the passphrase for ever on known boot files", "trial=0.3", "", false],
    ["reboots new boot files that nobody reaches", "trial=0.3 patience=0.3", "", true],
    ["waits for ever once they were reached", "trial=0.3 patience=0.3", "reached", false],
    ["reboots a system that hangs after the unlock", "trial=0.3", "unlocked reached", true],
    ["leaves one alone that has come up", "trial=0.3", "unlocked booted", false],
  ])("%s", async (_, limits, words, reboots) => {
    expect(await watch(limits, words)).toBe(reboots);
  });
});
