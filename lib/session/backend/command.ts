import type { ColumnDescription, Format, Parameter, RowStream } from '../../common/types/index.js'
import type { PreparedQuery, TrackedCaller } from '../../executor/query/index.js'

/** A command's tag, or its rows and the tag that follows so many of them. */
export type CommandResult =
  | string
  | Readonly<{
      rows: RowStream
      tag(count: number): string
      /** Set if making the rows changes something, so that all must be made even if only some are read. */
      hasEffect?: boolean
    }>

/** A command with its parameters bound. Called at most once, with one format for each column. */
export type CommandRunner = (formats: readonly Format[]) => CommandResult | Promise<CommandResult>

/** A statement that is ready to be described and bound, any number of times. */
export type Command = Readonly<{
  /** Absent when the statement takes whatever parameters the client declared, and ignores them. */
  parameterTypes?: readonly number[]
  /** Undefined when it returns no rows. For FETCH and EXECUTE it depends on what their name stands for just now. */
  columns?(): readonly ColumnDescription[] | undefined
  /** The format of its rows in the simple protocol, if that is not text. */
  simpleFormat?(): Format | undefined
  /** The query or change that it is, for EXPLAIN EXECUTE. */
  query?: PreparedQuery
  /** Set for an INSERT, UPDATE, DELETE or MERGE. */
  changesRows?: boolean
  /** Whether it may run in a failed transaction. */
  recovers?: boolean
  bind(parameters: readonly Parameter[], caller: TrackedCaller): CommandRunner | Promise<CommandRunner>
}>

/** A command that returns no rows, only its tag. */
export function action(perform: (caller: TrackedCaller) => string | Promise<string>): Command {
  return { bind: (_, caller) => () => perform(caller) }
}
