/** The accounts as they will be, apart from those that packages bring. */
export class AccountForecast {
  readonly users = new Map<string, { uid: number; gid: number }>();
  readonly groups = new Map<string, number>();
  /** Only those that the config decides. */
  readonly homes = new Set<string>();
  readonly shells = new Map<string, string>();
}
