/** The map's keys for retention, export, rectification, consent and classification. */

export const tableRightsFields = {};
export const subjectRightsFields = {};
export const mapRightsFields = {};
