// Definitions that are asked for with data, as by the REST catalog. PostgreSQL takes only text, which is written here.

import { identifier } from '../../common/types/index.js'
import type { TableName } from '../../lake/table/index.js'
import { qualified } from '../../postgres/embedded/index.js'

export type RelationKind = 'table' | 'view'

export type DefinitionRequest =
  | Readonly<{ kind: 'create-schema'; schema: string }>
  | Readonly<{ kind: 'drop-schema'; schema: string }>
  /** Asks only whether the caller may change the schema. */
  | Readonly<{ kind: 'alter-schema'; schema: string }>
  /** Without columns. It gives the checks, the owner and the default privileges of a new relation. */
  | Readonly<{ kind: 'create'; of: RelationKind; name: TableName }>
  /** `query` is in PostgreSQL's SQL. */
  | Readonly<{ kind: 'create-view-as'; name: TableName; query: string }>
  /** Asks only for the view's columns. */
  | Readonly<{ kind: 'describe-view'; name: TableName }>
  | Readonly<{ kind: 'drop'; of: RelationKind; name: TableName }>
  | Readonly<{ kind: 'rename'; of: RelationKind; name: TableName; to: string }>
  | Readonly<{ kind: 'set-schema'; of: RelationKind; name: TableName; to: string }>

/** `command` is what errors call the statement. */
type DefinitionText = Readonly<{ command: string; text: string }>

function written(command: string, rest: string): DefinitionText {
  return { command: command.toUpperCase(), text: `${command} ${rest}` }
}

/** The statement whose dry run answers a request. */
export function definitionFor(request: DefinitionRequest): DefinitionText {
  switch (request.kind) {
    case 'create-schema':
      return written('create schema', identifier(request.schema))
    case 'drop-schema':
      return written('drop schema', identifier(request.schema))
    case 'alter-schema':
      return written('comment', `on schema ${identifier(request.schema)} is null`)
    case 'create':
      return written(`create ${request.of}`, `${qualified(request.name)} ${request.of === 'view' ? 'as select' : '()'}`)
    case 'create-view-as':
      return written('create view', `${qualified(request.name)} as ${request.query}`)
    case 'describe-view':
      return written('comment', `on view ${qualified(request.name)} is null`)
    case 'drop':
      return written(`drop ${request.of}`, qualified(request.name))
    case 'rename':
      return written(`alter ${request.of}`, `${qualified(request.name)} rename to ${identifier(request.to)}`)
    case 'set-schema':
      return written(`alter ${request.of}`, `${qualified(request.name)} set schema ${identifier(request.to)}`)
  }
}
