// The backup graph of a fleet, as plain data.

export type Mode = "pull" | "push" | "local";

/** One dataset's way from one machine to another. */
export interface Edge {
  from: string;
  dataset: string;
  to: string;
  target: string;
  mode: Mode;
  /** The host whose data it is, where `from` only passes its replica on. */
  origin?: string;
  /** The entry of `syncoid.jobs`, where it was written by hand. */
  job?: string;
  recursive?: true;
  /** Where it is not syncoid. */
  engine?: "zrepl";
}

export interface Place {
  host: string;
  dataset: string;
}

/** What a machine outside the fleet needs for one server to pull from it. */
export interface Setup {
  machine: string;
  address: string;
  server: string;
  user: string;
  /** Null until hostc.lock has the server's key. */
  authorizedKey: string | null;
  /** For root to run on the machine. */
  commands: string[];
  /** What is left to do in the fleet's own files. */
  pending: string[];
}

/** One machine's connections to another, for the edges between them. */
export interface Login {
  client: string;
  host: string;
  /** Where the client connects, if that is not what the host's `backup` options say. */
  at?: { address: string; port: number };
}

export interface TailnetNode {
  tags: string[];
  /** Where backup peers connect, on the tailnet or not. */
  address: string;
  /** Whether that address is known to lead over the tailnet. */
  used: boolean;
  /** The port of sshd for peers on the tailnet. */
  port: number;
  /** Whether Tailscale SSH answers port 22. */
  ssh: boolean;
}

export interface Member {
  /** Where its replicas lie, if it is a server. */
  root: string | null;
  tailnet: TailnetNode | null;
}

export interface Topology {
  /** Every host of the fleet. Any other name in an edge is a machine outside it. */
  members: Map<string, Member>;
  edges: Edge[];
  logins: Login[];
  /** Connections over the tailnet that are not for backups. */
  calls: (Login & { port: number })[];
  unprotected: Place[];
  setup: Setup[];
}
