import { connect, rowsOf } from '../../scripts/harness/postgres.js'

/** A connection with this engine. `notices` gathers what it is told. */
export async function openSession(address, engine) {
  const client = await connect({ ...address, options: `-c engine=${engine} -c query_cache=off -c timezone=UTC` })
  const notices = []
  client.on('notice', ({ message }) => notices.push(message))
  return {
    client,
    notices,
    rows: (sql) => rowsOf(client, sql),
    /** The rows, or else the SQLSTATE. */
    outcome: (sql) =>
      rowsOf(client, sql).then(
        (rows) => ({ rows }),
        ({ code }) => ({ code }),
      ),
    explain: async (sql) => (await rowsOf(client, `explain ${sql}`)).join('\n'),
  }
}

export const isAllInTrino = (plan) => /^Engine: trino/m.test(plan) && !plan.includes('Not for Trino')
