import type { ReactNode } from 'react';
import type { CertificatePayload, Outcome } from '../../certificate.js';
import { describeGap, detailsOf, factsOf, OUTCOMES, placeOf, SWEEPS, verdictOf } from '../../reports/wording.js';
import { Badge, Notice, type Tone } from '../ui/notice.js';
import { Facts } from '../ui/page.js';

const TONES: Record<Outcome, Tone> = {
  erased: 'good',
  attested: 'busy',
  notified: 'busy',
  retained: 'warn',
  recoverable: 'warn',
  waived: 'warn',
};

export function OutcomeBadge({ outcome }: { outcome: Outcome }): ReactNode {
  return <Badge tone={TONES[outcome]}>{OUTCOMES[outcome].label}</Badge>;
}

export function Verdict({ certificate }: { certificate: CertificatePayload }): ReactNode {
  const { headline, summary, whole } = verdictOf(certificate);
  return (
    <Notice tone={whole ? 'good' : 'warn'} title={headline}>
      {summary}
    </Notice>
  );
}

export function CertificateDetails({ certificate }: { certificate: CertificatePayload }): ReactNode {
  return (
    <ul className="items">
      <li>
        <Facts facts={factsOf(certificate)} />
      </li>
      {certificate.stores.map((report) => (
        <li key={report.store} className="stack tight">
          <div className="row apart">
            <h3>
              {report.store} <span className="muted">({report.type})</span>
            </h3>
            <OutcomeBadge outcome={report.outcome} />
          </div>
          <p>{OUTCOMES[report.outcome].meaning}</p>
          <div className="small">
            <Facts facts={detailsOf(report)} />
          </div>
        </li>
      ))}
      <li className="stack tight">
        <p>{SWEEPS[certificate.sweep]}</p>
        {certificate.notCovered.length > 0 && <h3>Not covered</h3>}
        {certificate.notCovered.map((gap) => (
          <p key={JSON.stringify(gap)}>
            <span className="muted">{placeOf(gap)}</span> {describeGap(gap)}
          </p>
        ))}
      </li>
    </ul>
  );
}
