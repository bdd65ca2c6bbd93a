/** What the steps so far will do to block devices. Each layer tells those that lie on it. */
export class DeviceForecast {
  /** Those that are made, or opened. One that is opened was made before, and may hold anything. */
  readonly coming = new Map<string, { opened: boolean; size?: number }>();
  /** Those that are made larger, with the new size where that is known. */
  readonly grown = new Map<string, number | undefined>();
  /** Those that are declared, and neither there nor coming. */
  readonly absent = new Set<string>();
  /** The path by which each disk was first declared, by the kernel's name for it. */
  readonly diskNodes = new Map<string, string>();

  /** The size that this run gives a device, where it gives one and that is known. */
  sizeOf(device: string): number | undefined {
    return this.coming.get(device)?.size ?? this.grown.get(device);
  }
}

export class PoolForecast {
  /** The datasets that get, or have got, another name. */
  readonly moves: { from: string; to: string }[] = [];
  readonly coming = new Map<string, "created" | "imported">();
  /** The declared datasets that exist, or will. */
  readonly datasets = new Set<string>();
  /** The system's pool, while it runs on its reserve. */
  full: string | undefined;
}
