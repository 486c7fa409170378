import { type ClientConnectConfig, loadClientConnectConfig } from '@temporalio/envconfig';
import { errorLabel, UsageError } from './errors.js';

/** From Temporal's standard variables and profile file. */
export function temporalSettings(): ClientConnectConfig {
  try {
    return loadClientConnectConfig();
  } catch (error) {
    // The parser's message may quote the file, which may hold an API key.
    throw new UsageError(
      `Temporal's settings cannot be read (${errorLabel(error)}). Check TEMPORAL_PROFILE, TEMPORAL_CONFIG_FILE and the TEMPORAL_TLS_* paths.`,
    );
  }
}

export function unreachable(address = 'localhost:7233'): UsageError {
  return new UsageError(
    `Temporal does not answer at ${address}. Check that it runs, and TEMPORAL_ADDRESS and the TLS settings.`,
  );
}
