import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const minutes = 60_000;
const setupFiles = ["test/support/setup.ts"];

export default defineConfig({
  test: {
    // vitest would leave a core free, but the container tests spend much of their time waiting.
    maxWorkers: Math.min(8, availableParallelism() + 1),
    projects: [
      {
        test: {
          name: "unit",
          setupFiles,
          include: ["test/**/*.test.ts"],
          exclude: ["test/container/**", "test/machine/**"],
          testTimeout: minutes,
        },
      },
      {
        test: {
          name: "container",
          setupFiles,
          include: ["test/container/**/*.test.ts"],
          testTimeout: 3 * minutes,
          hookTimeout: 15 * minutes,
        },
      },
      {
        test: {
          name: "machine",
          setupFiles,
          include: ["test/machine/**/*.test.ts"],
          testTimeout: 30 * minutes,
          hookTimeout: 45 * minutes,
          fileParallelism: false,
        },
      },
    ],
  },
});
