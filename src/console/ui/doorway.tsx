import type { ReactNode } from 'react';
import { Link } from 'wouter';
import mark from './mark.svg';

export function Brand(): ReactNode {
  return (
    <Link href="/" className="brand">
      <img src={mark} alt="" width={24} height={24} />
      Efface
    </Link>
  );
}

/** The frame of the pages that come before signing in. */
export function Doorway({ wide, children }: { wide?: boolean; children: ReactNode }): ReactNode {
  return (
    <div className={wide ? 'doorway wide' : 'doorway'}>
      <header>
        <Brand />
      </header>
      {children}
    </div>
  );
}
