/** No network could be fitted. It bears the name of the registry's `FitError`, which this layer cannot import. */
export class NetworkError extends Error {
  override readonly name = "FitError";

  constructor(
    readonly code: "diverged" | "network-too-large" | "wrong-weights",
    message: string,
  ) {
    super(message);
  }
}
