import { afterAll } from "vitest";
import { removeScratchFolders } from "./hostc.ts";

afterAll(removeScratchFolders);
