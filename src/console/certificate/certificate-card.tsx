import { Download } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import type { CertificatePayload } from '../../certificate.js';
import { path, withQuery } from '../server/call.js';
import { download, save } from '../server/download.js';
import { useRead } from '../server/queries.js';
import { ActionButton, Button } from '../ui/button.js';
import { type Option, Select } from '../ui/fields.js';
import { Loaded } from '../ui/loaded.js';
import { Card } from '../ui/page.js';
import { CertificateDetails, Verdict } from './certificate-view.js';

export function CertificateCard({ id, latest }: { id: string; latest: number }): ReactNode {
  const [chosen, setChosen] = useState<number>();
  const revision = chosen ?? latest;
  const address = path`/v1/erasures/${id}/certificate`;
  const certificate = useRead<{ jws: string; payload: CertificatePayload }>(withQuery(address, { revision }));
  const name = `certificate-${id}-${revision}`;
  const revisions = Array.from(
    { length: latest },
    (_, at): Option => [String(latest - at), at === 0 ? `${latest} (latest)` : String(latest - at)],
  );
  return (
    <Card title="Certificate">
      {latest > 1 && (
        <Select
          name="revision"
          label="Revision"
          options={revisions}
          value={revision}
          onChange={({ target }) => setChosen(Number(target.value))}
        />
      )}
      <Loaded query={certificate}>
        {({ jws, payload }) => (
          <>
            <Verdict certificate={payload} />
            <div className="row">
              <ActionButton
                kind="primary"
                action={() => download(withQuery(`${address}.pdf`, { revision }), `${name}.pdf`)}
              >
                <Download />
                Download PDF
              </ActionButton>
              <Button onClick={() => save(new Blob([jws], { type: 'application/jose' }), `${name}.jws`)}>
                Signed original (JWS)
              </Button>
            </div>
            <details>
              <summary>Read all of it</summary>
              <CertificateDetails certificate={payload} />
            </details>
          </>
        )}
      </Loaded>
    </Card>
  );
}
