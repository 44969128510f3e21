// Run events, as version 2-0-2 of OpenLineage's specification has them.
import { randomUUID } from 'node:crypto'
import type { Trace } from '../../engine/trace/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import type { Change } from '../../planner/plan/index.js'
import type { StatementRecord } from '../activity/index.js'
import { dottedName, visibleName } from '../explain/index.js'
import type { Derivation } from './derivations.js'

export type LineageWrite = Readonly<{ change: Change; derivations: readonly Derivation[] }>

const PRODUCER = 'pkg:npm/lakewire'
const SPECIFICATION = 'https://openlineage.io/spec'
const CORE = `${SPECIFICATION}/2-0-2/OpenLineage.json#/$defs`
const LONGEST_SQL = 65_536

function facet(name: string, version: string, fields: object): object {
  return {
    _producer: PRODUCER,
    _schemaURL: `${SPECIFICATION}/facets/${version}/${name}.json#/$defs/${name}`,
    ...fields,
  }
}

/** A statement's outcome is known only when its transaction ends, so both of its events are made then. */
export function eventsOf(
  record: StatementRecord,
  writes: readonly LineageWrite[],
  isCommitted: boolean,
  namespace: string,
): object[] {
  const { id, sql, principal, startedAt, error, trace } = record
  const own = { _producer: PRODUCER, _schemaURL: `${CORE}/RunFacet`, id, user: principal.user }
  const run = { runId: randomUUID(), facets: { lakewire_query: own } }
  const name = writes.map(({ change }) => `${change.command.toLowerCase()} ${dottedName(change.table)}`).join(', ')
  const common = {
    producer: PRODUCER,
    schemaURL: `${CORE}/RunEvent`,
    job: { namespace, name, facets: { sql: facet('SQLJobFacet', '1-0-1', { query: sql.slice(0, LONGEST_SQL) }) } },
    inputs: inputsOf(writes, trace, namespace),
    outputs: writes.map((write) => outputOf(write, namespace)),
  }
  const errorMessage =
    error && facet('ErrorMessageRunFacet', '1-0-1', { message: error.message, programmingLanguage: 'SQL' })
  const rowCount = isCommitted && writes.length === 1 ? trace.changedRows : undefined
  const outputFacets =
    rowCount === undefined
      ? undefined
      : { outputStatistics: facet('OutputStatisticsOutputDatasetFacet', '1-0-2', { rowCount }) }
  return [
    { ...common, eventType: 'START', eventTime: new Date(startedAt).toISOString(), run },
    {
      ...common,
      eventType: isCommitted ? 'COMPLETE' : error ? 'FAIL' : 'ABORT',
      eventTime: new Date().toISOString(),
      run: { ...run, facets: { ...run.facets, errorMessage } },
      outputs: common.outputs.map((output) => ({ ...output, outputFacets })),
    },
  ]
}

/** The specification wants the columns of a `columnLineage` to be those of a schema. */
function schemaOf({ columns }: TableDefinition): object {
  return facet('SchemaDatasetFacet', '1-1-1', {
    fields: columns.map(({ name, type }) => ({ name, type: type.kind.replace('bare-', '') })),
  })
}

function inputsOf(writes: readonly LineageWrite[], { scans }: Trace, namespace: string): object[] {
  const schemas = new Map(scans.map(({ node }) => [dottedName(visibleName(node.table)), schemaOf(node.table)]))
  const sources = writes.flatMap(({ derivations }) => derivations.map(({ source }) => source))
  return [...new Map(sources.map(({ table, snapshot }) => [dottedName(table), snapshot]))].map(
    ([name, datasetVersion]) => ({
      namespace,
      name,
      facets: {
        schema: schemas.get(name),
        version: datasetVersion && facet('DatasetVersionDatasetFacet', '1-0-1', { datasetVersion }),
      },
    }),
  )
}

function outputOf({ change, derivations }: LineageWrite, namespace: string): object {
  const fields = new Map<string, { inputFields: object[] }>()
  for (const { targetColumn, source, sourceColumn: field, transformation } of derivations) {
    if (targetColumn === undefined || field === undefined) continue
    const transformations = [{ type: 'DIRECT', subtype: transformation?.toUpperCase() }]
    const input = { namespace, name: dottedName(source.table), field, transformations }
    if (!fields.get(targetColumn)?.inputFields.push(input)) fields.set(targetColumn, { inputFields: [input] })
  }
  const columnLineage = facet('ColumnLineageDatasetFacet', '1-2-0', { fields: Object.fromEntries(fields) })
  return {
    namespace,
    name: dottedName(change.table),
    facets: { schema: schemaOf(change.table), ...(fields.size > 0 && { columnLineage }) },
  }
}
