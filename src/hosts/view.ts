export interface BodyDigest {
  readonly hash: string;
  readonly length: number;
}

/** All that the verifier knows of a request. Text has one character for each byte that was sent. */
export interface View {
  /** The host's own object, for callbacks. */
  readonly original: object;
  readonly method: string;
  /** As the client sent it. */
  target(): string;
  host(): string | undefined;
  address(): unknown;
  /** Whether it came over TLS. */
  secure(): boolean;
  /** `name` is in lower case. */
  header(name: string): unknown;
  /** Gives the raw body and leaves it for the next reader, or gives nothing if it is over `limit`. */
  body(limit: number): Promise<Buffer | undefined>;
}
