// Parses one long text, and ends.
import { parentPort, workerData } from 'node:worker_threads'
import { type Diagnostic, toSqlError } from '../../common/errors/index.js'
import { parseStatements, type Statement } from './statement.js'

export type Parsed = Readonly<{ statements: Statement[] } | { error: Diagnostic }>

// A deep tree survives JSON.parse, which does not recurse, but not a structured clone.
const reply = await parseStatements(workerData)
  .then((statements) => JSON.stringify({ statements } satisfies Parsed))
  .catch((error) => JSON.stringify({ error: toSqlError(error).diagnostic } satisfies Parsed))
parentPort?.postMessage(reply)
