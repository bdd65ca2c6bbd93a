export { type Container, type ContainerOptions, startContainer } from "./container.ts";
export type { Disk } from "./disk.ts";
export type { Guest } from "./guest.ts";
export { type Release, releases } from "./mirror.ts";
export { execute, quote, type Result } from "./process.ts";
export { missingTool, whyNoContainers, whyNoMachines } from "./requirements.ts";
export { sanoidDirectory, whyNoSanoid } from "./sanoid.ts";
export { type NextBoot, startVm, type Vm, type VmOptions } from "./vm.ts";
export { waitFor } from "./wait.ts";
