/** A database, a disk or a snapshot. Its name may be a customer's, so it shows in the plan and nowhere else. */
export interface Resource {
  /** What the provider deletes it by. */
  id: string;
  name?: string;
  tags: Record<string, string | undefined>;
  deleting: boolean;
  /** Why it cannot be deleted as it stands, and the remedy. We never force it. */
  obstacle?: string;
  /** It is set to leave a backup behind. */
  leavesBackup?: boolean;
}

/** What is remembered of a resource once it has gone. */
export type Trace = Pick<Resource, 'id' | 'leavesBackup'>;

/** One kind of resource, in one region, project or server. It throws its SDK's errors as they are. */
export interface Provider {
  /** Such as `RDS snapshot`. */
  readonly noun: string;
  readonly rights: string;
  /** What deleting such a resource does not reach, for the certificate. */
  readonly limits: string;
  /** All of them. Matching is ours to do: the services' own filters know wildcards, or fold case. */
  list(): AsyncIterable<Resource>;
  /** Starts the deletion. One that is under way, done, or must wait its turn, is no failure. */
  remove(resource: Resource): Promise<void>;
  /** Tries the right to delete, where that can be done harmlessly. */
  tryRemove?(): Promise<void>;
  /** One entry for each of these deleted resources that can still be brought back. */
  restorable?(gone: Trace[]): Promise<{ until?: Date }[]>;
  close?(): void;
}
