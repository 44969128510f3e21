import type { Field, SuppliedColumn, Value } from '../../table/index.js'
import type { PartitionSpec, TableMetadata } from '../metadata.js'
import { fieldsOf, leavesOf } from '../schema.js'
import { type Transform, transformOf } from '../transforms.js'
import { column, structOf } from './subject.js'

type SpecField = PartitionSpec['fields'][number]

export type Partitioned = Readonly<{ spec: PartitionSpec; partition: readonly (Value | null)[] }>

/** Finds the transform of a field of any spec, whose source column may have been dropped since. */
export function transformsOf(metadata: TableMetadata): (field: SpecField) => Transform | undefined {
  const schemas = metadata.schemas.toSorted((a, b) => a['schema-id'] - b['schema-id'])
  const leaves = schemas.flatMap((schema) => leavesOf(fieldsOf(metadata, schema)))
  const sources = new Map<Field['id'], Field>(leaves.map((field) => [field.id, field]))
  return (field) => {
    const source = sources.get(field['source-id'])
    return source && transformOf(field.transform, source.type)
  }
}

// Version 1 may give one field id to different fields of different specs.
const keyOf = (field: SpecField): string => `${field['source-id']} ${field.transform}`

/** The column `partition`, with the fields of all specs; or nothing, for a table that was never partitioned. */
export function partitionColumn<Item extends Partitioned>(metadata: TableMetadata): SuppliedColumn<Item>[] {
  const transformIn = transformsOf(metadata)
  const fields = new Map(metadata['partition-specs'].flatMap((spec) => spec.fields.map((one) => [keyOf(one), one])))
  const columns = [...fields].flatMap(([key, field]) => {
    const transform = transformIn(field)
    if (!transform || transform.name === 'void') return []
    const valueIn = ({ spec, partition }: Item): Value | null =>
      partition[spec.fields.findIndex((one) => keyOf(one) === key)] ?? null
    return [column(field.name, transform.resultType, valueIn)]
  })
  return columns.length > 0 ? [structOf('partition', columns)] : []
}
