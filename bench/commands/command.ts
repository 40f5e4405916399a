import type { Contestant } from '../contestants.ts';
import type { Database } from '../harness/database.ts';
import type { Server } from '../harness/server.ts';
import type { Workload } from '../workloads.ts';

export interface Setup {
  readonly db: Database;
  readonly servers: readonly Server[];
  readonly workloads: readonly Workload[];
  readonly rounds: number;
  readonly seconds: number;
  readonly chart: string | undefined;
}

export interface Command {
  /** The roles of the contestants that run by default. */
  readonly roles: readonly Contestant['role'][];
  readonly defaults: {
    readonly rounds: number;
    readonly seconds: number;
    readonly articles?: number;
    readonly chart?: string;
  };
  /** Returns the blocks of a Markdown report. */
  run(setup: Setup): Promise<string[]>;
}
