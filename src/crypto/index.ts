export { awsMasterKey } from '../ledger/aws-master-key.js';
export { type AzureOptions, azureMasterKey } from '../ledger/azure-master-key.js';
export { generateMasterKey, type MasterKey, masterKeyFromEnvironment, parseMasterKey } from '../ledger/master-key.js';
export { EnvelopeError, KeyDestroyedError } from './errors.js';
export {
  type ByteTransform,
  type EnvelopeOptions,
  SubjectCrypto,
  type SubjectCryptoOptions,
} from './subject-crypto.js';
