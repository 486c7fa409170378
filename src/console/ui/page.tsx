import { ChevronLeft } from 'lucide-react';
import { Fragment, type ReactNode, useEffect, useRef } from 'react';
import { Link } from 'wouter';
import type { Tone } from './notice.js';

interface PageProps {
  title: string;
  lead?: ReactNode;
  badge?: ReactNode;
  back?: { to: string; label: string };
  actions?: ReactNode;
  children?: ReactNode;
}

let isFirstPage = true;

export function Page({ title, lead, badge, back, actions, children }: PageProps): ReactNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => {
    document.title = `${title} · Efface`;
  }, [title]);
  useEffect(() => {
    // No page is loaded, so a keyboard or a screen reader would otherwise be left in the menu.
    if (!isFirstPage) heading.current?.focus({ preventScroll: true });
    isFirstPage = false;
    window.scrollTo(0, 0);
  }, []);
  return (
    <main id="main" className="page" tabIndex={-1}>
      <div className="page-head">
        <div>
          {back && (
            <Link href={back.to} className="back">
              <ChevronLeft />
              {back.label}
            </Link>
          )}
          <div className="row">
            <h1 ref={heading} tabIndex={-1}>
              {title}
            </h1>
            {badge}
          </div>
          {lead && <p>{lead}</p>}
        </div>
        {actions && <div className="row">{actions}</div>}
      </div>
      {children}
    </main>
  );
}

interface CardProps {
  title?: string;
  aside?: ReactNode;
  /** For a table or a list, which reaches the edges. */
  flush?: boolean;
  children: ReactNode;
}

export function Card({ title, aside, flush, children }: CardProps): ReactNode {
  return (
    <section className="card" aria-label={title}>
      {title && (
        <div className="card-head">
          <h2>{title}</h2>
          {aside && <div className="row">{aside}</div>}
        </div>
      )}
      {flush ? children : <div className="card-body stack">{children}</div>}
    </section>
  );
}

/** A fact with no value is left out. */
export function Facts({ facts }: { facts: [label: string, value: ReactNode][] }): ReactNode {
  return (
    <dl className="facts">
      {facts
        .filter(([, value]) => value)
        .map(([label, value]) => (
          <Fragment key={typeof value === 'string' ? label + value : label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </Fragment>
        ))}
    </dl>
  );
}

export function Figures({ figures }: { figures: { label: string; value: string | number; tone?: Tone }[] }): ReactNode {
  return (
    <dl className="figures">
      {figures.map(({ label, value, tone }) => (
        <div key={label} className="card">
          <dt>{label}</dt>
          <dd className={tone && value ? 'toned' : undefined} data-tone={tone}>
            {value.toLocaleString('en')}
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** The parts of a whole. Say the same in words beside it. */
export function Meter({ parts, whole }: { parts: Partial<Record<Tone, number>>; whole: number }): ReactNode {
  return (
    <div className="meter" aria-hidden>
      {Object.entries(parts).map(([tone, count]) => (
        <i key={tone} data-tone={tone} style={{ width: `${(100 * count) / (whole || 1)}%` }} />
      ))}
    </div>
  );
}
