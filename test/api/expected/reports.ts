/** Who may call each route of src/api/routes/reports.ts. The letters are explained in core.ts. */
export const REPORTS: Record<string, string> = {
  'GET /v1/reports/overview': 'APOU',
  'GET /v1/reports/period': 'APOU',
  'GET /v1/reports/period.csv': 'APOU',
  'POST /v1/reports/subject': 'AP+',
  'GET /v1/erasures/:id/certificate.pdf': 'APORU',
};
