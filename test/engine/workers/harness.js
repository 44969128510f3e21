import { DEFAULT_OUTPUT, fieldsOf } from '../../../dist/engine/encoding/index.js'
import { startWorkers } from '../../../dist/engine/workers/index.js'

/** Workers that end with the test `t`, and shorthands for running SQL on them. */
export async function startTestWorkers(t, options) {
  const workers = await startWorkers(options)
  t.teardown(() => workers.close())

  function stream(sql, columns, options = {}) {
    const { format = 'text', output, signal = new AbortController().signal, ...rest } = options
    const { callPostgres, grant, isBackground, ...fragment } = rest
    return workers.run({
      fragment: { sql, columns, scans: [], calls: [], ...fragment },
      formats: columns.map(() => format),
      output: { ...DEFAULT_OUTPUT, ...output },
      callPostgres,
      signal,
      isBackground,
      grant: { pool: 'default', memory: 2 ** 30, ...grant },
    })
  }

  /** Binary values come as hex. */
  async function rows(sql, columns, options = {}) {
    const all = []
    for await (const batch of stream(sql, columns, options)) all.push(...printed(batch, options.format))
    return all
  }
  return { workers, stream, rows }
}

export function printed(batch, format) {
  const print = (field) => field && Buffer.from(field).toString(format === 'binary' ? 'hex' : 'utf8')
  return fieldsOf(batch).map((fields) => fields.map(print))
}

export async function countRows(stream) {
  let count = 0
  for await (const batch of stream) count += batch.rows
  return count
}
