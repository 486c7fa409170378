import { type Command, Option } from 'commander';
import type { CertificateOptions } from '../evidence.js';
import { action, wholeNumber } from '../options.js';

const evidence = () => import('../evidence.js');

export function register(program: Command): void {
  program
    .command('certificate <id>')
    .description("print a completed request's signed certificate")
    .addOption(new Option('--format <format>', 'jws, the default, is the signed form').choices(['jws', 'json', 'pdf']))
    .option('--revision <n>', 'an earlier revision', wholeNumber(1, 1_000_000))
    .option('--out <file>', 'write it to a file')
    .action(action(async (options: CertificateOptions, id: string) => (await evidence()).certificate(options, id)));

  program
    .command('verify <file>')
    .description('check a certificate offline')
    .requiredOption('--key <jwk>', 'the output of `efface keys public`, as a file or as text')
    .action(
      action<{ key: string }, [string]>(async (options, file) => (await import('../verify.js')).verify(options, file)),
    );

  const audit = program.command('audit').description('the hash-chained audit log');
  audit
    .command('verify')
    .description("check the log's chain, its signed head and its certificates")
    .option('--anchor <files...>', 'certificates or heads kept elsewhere, which the log must still hold')
    .action(action<{ anchor?: string[] }, []>(async (options) => (await evidence()).verifyAudit(options)));
  audit
    .command('head')
    .description("print the log's signed head, to keep as an anchor")
    .action(action(async (options) => (await evidence()).auditHead(options)));
}
