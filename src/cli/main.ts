#!/usr/bin/env node
import { exitOnceFlushed, reportFailure } from './exit.js';
import { buildProgram } from './program.js';

// Our version range already stops short of the releases that this notice is about.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

const program = buildProgram();

function fail(error: unknown): Promise<never> {
  process.exitCode = reportFailure(error, program.opts().json === true);
  return exitOnceFlushed();
}

// Node's own report would print the error's text, which may quote a row.
process.on('uncaughtException', fail);
// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => (error.code === 'EPIPE' ? undefined : fail(error)));

await program.parseAsync().then(exitOnceFlushed, fail);
