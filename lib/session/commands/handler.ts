import type { TrackedCaller } from '../../executor/query/index.js'
import type { Statement, Trees } from '../../postgres/parser/index.js'
import type { Command, Session } from '../backend/index.js'

/** What a statement is prepared with. */
export type Preparation = Readonly<{
  session: Session
  /** Good for preparing only: each execution has a caller of its own. */
  caller: TrackedCaller
  /** Those that Parse declared. Absent where there can be no parameters. */
  parameterTypes?: readonly number[]
  /** Set if it has no name, so that nothing but running it can follow. */
  isUnnamed?: boolean
}>

/** Prepares one kind of statement. It changes nothing: that is for its command to do. */
export type CommandHandler<Kind extends keyof Trees> = (
  statement: Statement<Kind>,
  preparation: Preparation,
) => Command | Promise<Command>

export type Handlers = { readonly [Kind in keyof Trees]?: CommandHandler<Kind> }
