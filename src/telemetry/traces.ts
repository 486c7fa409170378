import { createHash } from 'node:crypto';
import { ROOT_CONTEXT, SpanStatusCode, TraceFlags, trace } from '@opentelemetry/api';
import { problemsOf } from '../errors.js';
import { loadOptional } from '../optional-dependency.js';

const PACKAGES = '@opentelemetry/sdk-trace-base @opentelemetry/resources @opentelemetry/exporter-trace-otlp-http';

/**
 * Runs one step in a span. A request's steps run on many workers over weeks, so the trace's id is derived from the
 * workflow's rather than passed along.
 */
export async function traced<Result>(step: string, workflowId: string, work: () => Promise<Result>): Promise<Result> {
  const digest = createHash('sha256').update(workflowId).digest('hex');
  const parent = trace.setSpanContext(ROOT_CONTEXT, {
    traceId: digest.slice(0, 32),
    spanId: digest.slice(32, 48),
    traceFlags: TraceFlags.SAMPLED,
    isRemote: true,
  });
  const span = trace.getTracer('efface').startSpan(step, { attributes: { 'efface.workflow': workflowId } }, parent);
  try {
    return await work();
  } catch (error) {
    span.setStatus({ code: SpanStatusCode.ERROR, message: problemsOf(error)[0]?.code });
    throw error;
  } finally {
    span.end();
  }
}

/** Sends spans by OTLP over HTTP when OpenTelemetry's standard variables name a collector. Gives what flushes and stops it. */
export async function exportTraces(environment: NodeJS.ProcessEnv = process.env): Promise<() => Promise<void>> {
  if (!environment.OTEL_EXPORTER_OTLP_ENDPOINT && !environment.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT)
    return async () => {};
  const [{ BasicTracerProvider, BatchSpanProcessor }, { resourceFromAttributes }, { OTLPTraceExporter }] =
    await loadOptional(PACKAGES, () =>
      Promise.all([
        import('@opentelemetry/sdk-trace-base'),
        import('@opentelemetry/resources'),
        import('@opentelemetry/exporter-trace-otlp-http'),
      ]),
    );
  const provider = new BasicTracerProvider({
    resource: resourceFromAttributes({ 'service.name': environment.OTEL_SERVICE_NAME || 'efface' }),
    spanProcessors: [new BatchSpanProcessor(new OTLPTraceExporter())],
  });
  trace.setGlobalTracerProvider(provider);
  // A collector that is down must not turn a clean stop into a failure.
  return () => provider.shutdown().catch(() => {});
}
