import { action } from '../command.js'
import { sliceOf } from '../syntax/excerpt.js'
import { findToken } from '../syntax/tokens.js'
import type { Handler } from './handler.js'
import { openQuery, prepareQuery } from './select.js'
import { notSupported } from './unsupported.js'

const STARTS_QUERY = /^(select|with|values|table|insert|update|delete|merge)$/

/** No plan can be shown, but a query that is wrong or forbidden gets its own error first, as in PostgreSQL. */
export const explain: Handler<'ExplainStmt'> = (statement, preparation) =>
  action(async (caller) => {
    const isQuery = /^(Select|Insert|Update|Delete|Merge)Stmt$/.test(Object.keys(statement.tree.query ?? {}).join())
    const first = findToken(statement.text, ({ text, depth }) => depth === 0 && STARTS_QUERY.test(text))
    const isBare = first && !/\)\s*(union|intersect|except)\b/i.test(statement.text.slice(0, first.start))
    if (isQuery && isBare) {
      const query = await prepareQuery(sliceOf(statement, first.start), { ...preparation, caller })
      if (query.parameterTypes.length === 0) await openQuery(preparation.session, query, [], caller)
    }
    throw notSupported('EXPLAIN')
  })
