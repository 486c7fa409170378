export interface FieldMapping {
  type?: string;
  properties?: Record<string, FieldMapping>;
  fields?: Record<string, FieldMapping>;
  dynamic?: string | boolean;
  enabled?: boolean;
  index?: boolean;
  ignore_above?: number;
  ignore_malformed?: boolean;
  analyzer?: string;
  copy_to?: string[];
  script?: unknown;
}

export interface IndexDefinition {
  mappings: FieldMapping & { _source?: { enabled?: boolean; includes?: string[]; excludes?: string[] } };
  settings: Record<string, unknown>;
  data_stream?: string;
}

export interface IndexedField {
  mapping: FieldMapping;
  /** The innermost `nested` object around it. */
  nested?: string;
}

/**
 * How one index holds a field. `absent` means that no document there has ever had it; a fault is the reason
 * why documents that have it cannot be found.
 */
export function fieldIn({ mappings }: IndexDefinition, field: string): IndexedField | 'absent' | { fault: string } {
  let mapping: FieldMapping = mappings;
  let dynamic = mappings.dynamic;
  let nested: string | undefined;
  const names = field.split('.');
  for (let at = 0; at < names.length; ) {
    if (mapping.enabled === false) return { fault: 'the object around it is not indexed (enabled: false)' };
    // With subobjects off, a property's own name has dots.
    const end = names.findIndex(
      (_, last) => last >= at && Object.hasOwn(mapping.properties ?? {}, names.slice(at, last + 1).join('.')),
    );
    const child = mapping.properties?.[names.slice(at, end + 1).join('.')];
    if (end < 0 || !child) {
      if (!isObject(mapping))
        return { fault: `it is within a ${mapping.type} field. Name the document's own field, with no .keyword` };
      const addsFields = ['undefined', 'true', 'strict'].includes(String(dynamic));
      return addsFields ? 'absent' : { fault: `it is not mapped, and dynamic is ${dynamic}` };
    }
    mapping = child;
    dynamic = mapping.dynamic ?? dynamic;
    at = end + 1;
    if (mapping.type === 'nested') nested = names.slice(0, at).join('.');
  }
  if (isObject(mapping)) return { fault: 'it is an object. Name a field within it' };
  if (mapping.type === 'alias' || mapping.script || copyTargets(mappings).includes(field)) {
    return { fault: 'it is filled from other fields. Name those' };
  }
  return { mapping, nested };
}

const isObject = ({ type = 'object' }: FieldMapping): boolean => type === 'object' || type === 'nested';

function copyTargets({ copy_to = [], properties = {} }: FieldMapping): string[] {
  return [copy_to, ...Object.values(properties).map(copyTargets)].flat();
}

/** Why `_source` cannot be trusted to hold this field, or with none named, every field. */
export function sourceFault({ mappings: { _source = {} } }: IndexDefinition, field?: string): string | undefined {
  const { enabled = true, includes = [], excludes = [] } = _source;
  const covers = (pattern: string): boolean => {
    const expression = pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*');
    return new RegExp(`^${expression}(\\..*)?$`).test(field ?? '');
  };
  const partial =
    field === undefined
      ? includes.length + excludes.length > 0
      : excludes.some(covers) || (includes.length > 0 && !includes.some(covers));
  return !enabled ? 'its _source is disabled' : partial ? 'its _source leaves fields out' : undefined;
}
