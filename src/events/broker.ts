/** One message, as a broker hands it over. */
export interface Delivery {
  /** Where it came from. The same at each redelivery, and free of personal data. */
  origin: string;
  bytes: Uint8Array;
  publishedAt: Date;
  /** Keeps a copy for a person to look at. */
  setAside(bytes: Uint8Array, notes: Record<string, string>): Promise<void>;
}

export interface Broker {
  /** Throws a UsageError when a topic or a subscription is missing. */
  check(): Promise<void>;
  /**
   * Acknowledges each message when `handle` has resolved, and never if it rejects. Returns once `signal` has stopped
   * it, and throws when it has lost the broker. It may then be called again.
   */
  listen(handle: (delivery: Delivery) => Promise<void>, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}
