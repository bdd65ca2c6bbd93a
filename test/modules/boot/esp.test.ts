import { describe, expect, it } from "vitest";
import { execute, missingTool } from "../../lab/index.ts";
import { repository, scratchFolder } from "../../support/hostc.ts";

const scripts = `${repository}modules/boot/generations`;

/**
 * Publishes generations, each with a kernel of its own of 10 MiB, to a tmpfs that stands in for an ESP. A status may
 * be followed by a slash and the verdict on its boot files; a good generation's work unless that says otherwise.
 */
async function publish(statuses: string[], chosen: number, options = {}) {
  const { espMiB = 200, generations = 10, cameUp = 0, pool = "zroot", afterwards = "" } = options;
  const script = `set -eu
fail() { echo "$*" >&2; exit 1; }
for part in records boot-files menus esp; do . ${scripts}/$part.sh; done
copy_headers() { :; }
store=$PWD/store records=$PWD/store/generations work=$PWD/work mounted=$PWD/esp generations=${generations} deadline=600 pool=${pool}
mkdir -p $store/files $records $work esp
mount -t tmpfs -o size=${espMiB}m tmpfs esp
mount -t tmpfs tmpfs /usr/lib/systemd && mkdir -p /usr/lib/systemd/boot/efi && : > /usr/lib/systemd/boot/efi/systemd-bootx64.efi
echo x > $store/files/shared; printf 'shared\\nshared\\nshared\\n' > $store/rescue; echo keys-1 | tee $store/files/keys-1 > $store/disks
echo ${cameUp} > $store/came-up
n=0
for both in ${statuses.join(" ")}; do
  n=$((n + 1))
  case $both in */*) boots=\${both#*/} ;; good) boots=yes ;; *) boots=untried ;; esac
  truncate -s 10M $store/files/linux$n.
  printf '%s %s\\n' format 2 created 0 version 6 linux linux$n. initrd shared overlay shared options 'a=$b;c' status \${both%/*} boots $boots > $records/$n
done
publish ${chosen}
${afterwards}
cd $PWD/esp
grep -H sort-key loader/entries/* | sort -t ' ' -k 2 | sed 's|.*/hostc-\\(.*\\).conf:.*|\\1|' | xargs
ls hostc | xargs
sed -n 's|^\\(linux\\|initrd\\) /||p' loader/entries/*.conf | while read -r file; do [ -e $file ] || printf '%s ' $file; done; echo
grep '  linux' grub/grub.cfg | tr -d "'"`;
  const { stdout, stderr } = await execute(["unshare", "--mount", "sh", "-c", script], { cwd: scratchFolder() });
  const [menu, files, missing, ...grub] = stdout.split("\n");
  return { menu, files, missing, grub, stderr };
}

describe.skipIf(process.getuid() !== 0)("the boot menu", () => {
  it("gives new boot files one try, and then starts the same generation from ones that work", async () => {
    const { menu, grub } = await publish(["good", "good", "untried", "untried"], 4);
    expect(menu).toBe("4+1 4-spare 2 1 3 rescue");
    const words = "boot=hostc hostc.generation=4 nohibernate panic=10 hostc.fallback=2 hostc.trial=600";
    expect(grub.slice(0, 2)).toEqual([
      `  linux /hostc/linux4. ${words} hostc.wait=600 a=$b;c`,
      `  linux /hostc/linux2. ${words} hostc.files=2 a=$b;c`,
    ]);
  });

  it("lets boot files that are known to work wait for ever", async () => {
    const { menu, grub } = await publish(["good", "untried/yes"], 2);
    expect(menu).toBe("2 1 rescue");
    expect(grub[0]).toMatch(/hostc.fallback=1 hostc.trial=600 a=/);
  });

  it("does not try boot files again that have failed", async () => {
    expect((await publish(["good", "good/no"], 2)).menu).toBe("2-spare 1 rescue");
  });

  it("falls back to other boot files as a whole without ZFS", async () => {
    expect((await publish(["good", "untried"], 2, { pool: "" })).menu).toBe("2+1 1 rescue");
  });

  it("falls back to the generation that came up last, not to one that was rolled back from", async () => {
    expect((await publish(["good", "good", "untried"], 3, { cameUp: 1 })).grub[0]).toContain("hostc.fallback=1 ");
  });

  it("does not count a generation that has come up, or one with nothing to fall back to", async () => {
    expect((await publish(["good", "good"], 1)).menu).toBe("1 2 rescue");
    expect((await publish(["untried"], 1)).menu).toBe("1 rescue");
  });

  it("drops the oldest beyond the limit, but not the fallback", async () => {
    const { menu } = await publish(["good", "failed", "untried", "untried"], 4, { generations: 2 });
    expect(menu).toBe("4+1 4-spare 1 rescue");
  });

  it("drops the oldest before the ESP fills up, and fails if the rest cannot fit", async () => {
    const statuses = ["good", "good", "good", "good", "untried"];
    expect(await publish(statuses, 5, { espMiB: 60 })).toMatchObject({
      menu: "5+1 5-spare 4 3 rescue",
      files: "keys-1 linux3. linux4. linux5. shared",
    });
    expect((await publish(statuses, 5, { espMiB: 40 })).stderr).toContain("too small");
  });

  const newKeys = "cat /dev/zero >esp/other 2>/dev/null || :; echo keys-2 | tee $store/files/keys-2 >$store/disks";

  it("takes new keys on an ESP that something else has filled, and keeps every generation", async () => {
    expect(
      await publish(["good", "good"], 2, { afterwards: `${newKeys}; publish 2; require_published` }),
    ).toMatchObject({
      menu: "2 1 rescue",
      files: "keys-2 linux1. linux2. shared",
    });
  });

  it("leaves every entry whole when the new keys cannot be written", async () => {
    const afterwards = `${newKeys}; put() { false; }; (publish 2) || :`;
    expect(await publish(["good", "good"], 2, { afterwards })).toMatchObject({
      missing: "",
      stderr: expect.stringContaining("no ESP could be written"),
    });
  });
});

describe("the kernel of a generation", () => {
  it.each([
    ["6.12.74+deb13-amd64", "6.12.74+deb13+1-amd64"],
    ["6.1.0-9-amd64", "6.1.0-10-amd64"],
    ["6.1.0-40-amd64", "6.12.43+deb13-amd64"],
  ])("is not %s beside %s", async (older, newer) => {
    const cwd = scratchFolder({ [`boot/vmlinuz-${older}`]: "x", [`boot/vmlinuz-${newer}`]: "x" });
    const script = `. ${scripts}/boot-files.sh; tree=.; find_kernel; echo $version`;
    expect((await execute(["sh", "-ec", script], { cwd })).stdout).toBe(`${newer}\n`);
  });
});

describe("the firmware's boot order", () => {
  const entries = `Boot0000* hostc sda\tHD(2,GPT,5c1f,0x1000,0x200000)/File(\\EFI\\hostc\\systemd-bootx64.efi)
Boot0003* UEFI: Intel I210\tPciRoot(0x0)/Pci(0x1c,0x0)/MAC(a0369f000001,0)/IPv4(0.0.0.0,0,DHCP)
Boot000A* IBA GE Slot 0100\tBBS(Network,,0x0)
Boot000B* HTTP boot\tPciRoot(0x0)/Pci(0x1c,0x0)/MAC(a0369f000001,0)/Uri()`;

  it.each([
    ["0003,000A,0000,000B", "0003\n000A\n"],
    ["0000,0003", ""],
  ])("of %s keeps its leading network entries", async (order, leading) => {
    const script = `. ${scripts}/loaders.sh; leading_network_entries`;
    expect((await execute(["sh", "-ec", script], { input: `BootOrder: ${order}\n${entries}\n` })).stdout).toBe(leading);
  });
});

describe("the mounts of a boot", () => {
  const decide = async (rows: string[], units: string[]) => {
    const cwd = scratchFolder({ table: rows.map((row) => `${row.replaceAll(" ", "\t")}\n`).join("") });
    const input = units.map((path) => `${path}\t${path.slice(1).replaceAll("/", "-")}.mount\n`).join("");
    const script = `. ${repository}modules/boot/initramfs/today.sh; decide_mounts table`;
    const { stdout } = await execute(["busybox", "sh", "-c", script], { cwd, input });
    return stdout.replaceAll("\t", " ").trim().split("\n");
  };

  it.skipIf(missingTool("busybox"))("are today's, and a dropped path only for a generation that had it", async () => {
    const rows = [
      "on /persist/save /a",
      "off /persist /b",
      "off /persist/save /b/c",
      "off /persist /d",
      "unit /persist /e",
    ];
    expect(await decide(rows, ["/a/old", "/b"])).toEqual([
      "bind /persist/save /a",
      "bind /persist /b",
      "bind /persist/save /b/c",
      "bind /persist /e",
      "drop - a-old.mount",
    ]);
    expect(await decide(["off /persist/save /d"], ["/d/part"])).toEqual([
      "bind /persist/save /d/part",
      "drop - d-part.mount",
    ]);
  });
});
