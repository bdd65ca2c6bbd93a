import { expect, it, onTestFinished } from "vitest";
import { startVm, whyNoMachines } from "../lab/index.ts";
import { Subject, sshFlags } from "../support/hostc.ts";

const source = `boot.kernelModules = ["br_netfilter", "dummy", "loop"]
boot.kernelModuleOptions.dummy = ["numdummies=2"]
sysctl."net.bridge.bridge-nf-call-iptables" = 0\n`;

it.skipIf(whyNoMachines())("kernel modules are loaded now and at every boot, and left as they were found", async () => {
  const vm = await startVm();
  onTestFinished(vm.stop);
  const box = new Subject(sshFlags(vm));
  const loaded = () => vm.must("cut -d ' ' -f 1 /proc/modules | grep -xE 'br_netfilter|dummy|loop' | sort | xargs");
  await vm.must("modprobe loop");
  expect((await box.tryApply('boot.kernelModules = ["dummy", "no_such"]')).stderr).toMatch(
    /no_such not found.*has undone/s,
  );
  expect(await loaded()).toBe("loop\n");
  await box.apply(source);
  await vm.reboot();
  expect(await vm.must("ls -d /sys/class/net/dummy1; sysctl -n net.bridge.bridge-nf-call-iptables")).toBe(
    "/sys/class/net/dummy1\n0\n",
  );
  expect((await box.plan()).summary).toEqual([]);
  await box.apply("");
  expect(await loaded()).toBe("loop\n");
});
