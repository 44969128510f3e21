// Applies to the warehouse the changes that a dry run made in the embedded PostgreSQL.
import { isDeepStrictEqual } from 'node:util'
import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import type { Listing } from '../../lake/catalog/index.js'
import { type EntryChange, FOREIGN_KEYS, SCHEMAS, type Section, VIEWS } from '../../lake/metastore/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import type { DryRun, DryRunRelation, DryRunSchema, Transition } from '../../postgres/embedded/index.js'
import { persistAccess } from './persist-access.js'
import { alterTable, type Creation, createTable, nameOf } from './tables.js'
import type { Work } from './work.js'

const KEY_NAMES: Readonly<Record<string, string>> = { p: 'primary key', u: 'unique constraint', f: 'foreign key' }
const ACTION = /ON (DELETE|UPDATE) (CASCADE|RESTRICT|SET NULL|SET DEFAULT)/g

export async function applyDryRun(work: Work, dryRun: DryRun, creation: Creation = { layout: {} }): Promise<void> {
  const { schemas, relations } = dryRun
  const listing = await work.catalog.list()
  for (const schema of schemas) if (schema.after) await changeSchema(work, schema)
  for (const relation of relations) {
    if (isDeepStrictEqual(relation.before, relation.after)) continue
    if ((relation.before ?? relation.after)?.kind === 'v') await changeView(work, listing, relation)
    else await changeTable(work, relation, creation)
  }
  for (const schema of schemas) if (!schema.after) await changeSchema(work, schema)
  await persistAccess(work.catalog, dryRun, work.caller)
}

async function applyIfNew({ catalog }: Work, change: EntryChange): Promise<void> {
  if (!(await catalog.list()).sections.reflects(change)) await catalog.apply(change)
}

/** Moves the entry along with its relation. */
async function setEntryOf<Value>(
  work: Work,
  section: Section<TableName, Value>,
  { before, after }: Transition<DryRunRelation>,
  entry: Value | undefined,
): Promise<void> {
  if (before && !(after && isSameTable(before, after))) await applyIfNew(work, section.set(before, undefined))
  if (after) await applyIfNew(work, section.set(after, entry))
}

async function changeSchema(work: Work, { before, after }: Transition<DryRunSchema>): Promise<void> {
  const { name: schema } = (after ?? before) as DryRunSchema
  if (!before) await work.catalog.apply({ kind: 'create-schema', schema })
  const stored = before && SCHEMAS.get(await work.catalog.list(), schema)
  const hasEntry = after && (after.comment !== undefined || schema === 'public' || stored?.levels)
  await applyIfNew(work, SCHEMAS.set(schema, hasEntry ? { ...stored, comment: after.comment ?? '' } : undefined))
  if (!after) await work.catalog.apply({ kind: 'drop-schema', schema })
}

async function changeView(work: Work, listing: Listing, view: Transition<DryRunRelation>): Promise<void> {
  const { before, after } = view
  const stored = before && VIEWS.get(listing, before)
  if (before && !stored) {
    throw new SqlError('feature_not_supported', `cannot change view "${before.name}"`, {
      detail: 'Another catalog keeps it.',
    })
  }
  const comments = after?.attributes.flatMap(({ name, comment }) => (comment ? [[name, comment]] : [])) ?? []
  const entry = after && {
    // The stand-in of a broken view has a text of its own, which must not replace the view's.
    sql: (stored && before?.sql === after.sql ? stored.sql : after.sql) ?? '',
    iceberg: before?.sql === after.sql ? stored?.iceberg : undefined,
    options: after.options,
    comment: after.comment,
    columnComments: comments.length > 0 ? Object.fromEntries(comments) : undefined,
  }
  await setEntryOf(work, VIEWS, view, entry)
}

async function changeTable(work: Work, table: Transition<DryRunRelation>, creation: Creation): Promise<void> {
  const { before, after } = table
  if (before && after) await alterTable(work, before, after)
  else if (after) await createTable(work, after, creation)
  else if (before) await work.catalog.apply({ kind: 'drop-table', table: nameOf(before) })
  const keys =
    after?.constraints.flatMap(({ kind, name, definition }) => (kind === 'f' ? [[name, definition]] : [])) ?? []
  await setEntryOf(work, FOREIGN_KEYS, table, keys.length > 0 ? Object.fromEntries(keys) : undefined)
  if (after) warnOfActions(work, before, after)
  const known = new Set(before && informational(before))
  const added = after ? informational(after).filter((object) => !known.has(object)) : []
  // A renamed one is not new.
  if (!after || informational(after).length <= known.size) return
  for (const object of added) {
    const message = `${object} is informational: it is listed in the catalog, and has no effect on rows`
    work.caller.events.notice({ severity: 'NOTICE', code: SQLSTATE.successful_completion, message })
  }
}

function warnOfActions({ caller }: Work, before: DryRunRelation | undefined, after: DryRunRelation): void {
  for (const { oid, kind, name, definition } of after.constraints) {
    if (kind !== 'f' || before?.constraints.some((earlier) => earlier.oid === oid)) continue
    // PostgreSQL prints every action but NO ACTION. A quoted name could pass for one.
    for (const [action] of definition.replace(/"[^"]*"/g, '').matchAll(ACTION)) {
      const message = `${action} of foreign key "${name}" is never taken`
      const hint = 'Change the referencing rows with a statement of your own.'
      caller.events.notice({ severity: 'WARNING', code: SQLSTATE.warning, message, hint })
    }
  }
}

function informational({ constraints }: DryRunRelation): string[] {
  return constraints.flatMap(({ kind, name }) => (KEY_NAMES[kind] ? `${KEY_NAMES[kind]} "${name}"` : []))
}
