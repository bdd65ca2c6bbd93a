import { realpathSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { containerImage } from "./container.ts";
import { installMissing } from "./install.ts";
import { releases } from "./mirror.ts";
import {
  containerNeeds,
  machineNeeds,
  missingTool,
  unitNeeds,
  whyNoContainers,
  whyNoMachines,
} from "./requirements.ts";
import { sanoidDirectory, whyNoSanoid } from "./sanoid.ts";
import { vmImage } from "./vm-image.ts";

export { missingTool, whyNoContainers, whyNoMachines };

const tiers = {
  container: {
    needs: containerNeeds,
    whyNot: whyNoContainers,
    build: () => releases.map((release) => containerImage({ release })),
  },
  machine: {
    // Some machine tests use containers too, to install at native speed.
    needs: { ...containerNeeds, ...machineNeeds },
    whyNot: whyNoMachines,
    build: () => [vmImage({ release: "trixie" }), vmImage({ release: "bookworm", zfs: false })],
  },
};

async function setUp(name: keyof typeof tiers): Promise<void> {
  const tier = tiers[name];
  const obstacle = await installMissing({ ...unitNeeds, ...tier.needs });
  if (obstacle) console.error(`lab: cannot install packages: ${obstacle}`);
  for (const missing of Object.keys(unitNeeds).map(missingTool).filter(Boolean)) {
    console.error(`lab: ${missing}, so the unit tests that use it will be skipped`);
  }
  const noSanoid = whyNoSanoid();
  if (noSanoid) console.error(`lab: the tests that run sanoid and syncoid will be skipped: ${noSanoid}`);
  else await sanoidDirectory();
  const reason = tier.whyNot();
  if (reason) {
    console.error(`lab: the ${name} tests will be skipped: ${reason}`);
    return;
  }
  await Promise.all(tier.build());
  console.error(`lab: the ${name} tier is ready`);
}

const [, script, name, ...rest] = process.argv;
if (script && realpathSync(script) === fileURLToPath(import.meta.url)) {
  if ((name === "container" || name === "machine") && rest.length === 0) {
    await setUp(name);
  } else {
    console.error("usage: tsx test/lab/setup.ts container|machine");
    process.exitCode = 2;
  }
}
